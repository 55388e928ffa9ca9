"""Inverting a map, by MCMC or by the mixture."""
