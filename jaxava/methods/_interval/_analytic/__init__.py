"""Inversions in closed form, through a linearised operator and Gaussian moments."""
