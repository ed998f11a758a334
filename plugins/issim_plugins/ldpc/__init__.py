"""Parity-check matrices from files, their symmetries, and the sets on which decoders fail."""
