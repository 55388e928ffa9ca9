"""The project's tie: wells on the seismic's clock, wavelets, scales and noise."""
