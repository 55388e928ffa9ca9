"""Two-step inversion of sections and cubes: an analytic step, then iterated co-simulation."""
