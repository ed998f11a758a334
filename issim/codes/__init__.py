"""Linear trellis codes: their error events, spectra and union bounds."""
