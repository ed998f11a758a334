"""A model of the error rate against a level in dB, fitted to points and read beyond them."""
