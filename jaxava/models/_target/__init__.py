"""The target-oriented inversion's parts: the contrasts at one interface, and their amplitudes."""

from jaxava.models._target._contrasts import CONTRASTS

__all__ = ["CONTRASTS"]
