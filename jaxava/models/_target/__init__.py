"""The target-oriented inversion's parts: the contrasts at one interface, and their amplitudes."""
