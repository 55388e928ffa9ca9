"""Run several samplers on one posterior for the same CPU time."""
