"""Inverting a map of several facies: the default sampler, the published recipe and the mixture."""
