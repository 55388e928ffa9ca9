"""Bayesian seismic amplitude (AVA) inversion on JAX."""
