"""Gaussian fields on regular grids, variograms, kriging and truncated Gaussian facies."""
