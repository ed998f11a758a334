"""Intercepts the random numbers that a user's code draws from numpy, scipy or torch."""
