"""Prior, physics and noise put together as NumPyro models."""

from jaxava.models._interval import IntervalModel, IntervalPosterior, Simulation
from jaxava.models._noise import Noise
from jaxava.models._rock import Rock

__all__ = ["IntervalModel", "IntervalPosterior", "Noise", "Rock", "Simulation"]
