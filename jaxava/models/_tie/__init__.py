"""Wavelets, scales and noise from wells, or from the seismic alone."""
