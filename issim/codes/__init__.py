"""Parity-check matrices, and trellis codes with their events, spectra and union bounds."""
