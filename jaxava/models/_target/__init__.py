"""The target-oriented inversion's parts: the contrasts at one interface, and their amplitudes."""

from jaxava.models._target._contrasts import CONTRASTS, Contrasts
from jaxava.models._target._interface import AvaCurve, InterceptGradient

__all__ = ["CONTRASTS", "AvaCurve", "Contrasts", "InterceptGradient"]
