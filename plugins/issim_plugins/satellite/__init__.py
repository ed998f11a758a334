"""The nonlinear channel that the satellite systems share."""
