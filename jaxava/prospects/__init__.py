"""A prospect's answers from a result's realisations: how thick, how much, how connected."""

from jaxava.prospects._prospect import Prospect

__all__ = ["Prospect"]
