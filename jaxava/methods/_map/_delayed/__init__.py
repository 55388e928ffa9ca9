"""The exact posterior of a map whose forward model is a surrogate."""

from jaxava.methods._map._delayed._chains import DelayedChains

__all__ = ["DelayedChains"]
