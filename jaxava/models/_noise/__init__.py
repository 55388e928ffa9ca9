"""Gaussian noise on stacks, its level, and estimating it."""
