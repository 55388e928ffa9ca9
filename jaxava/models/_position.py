"""What a chain knows of the earth at one moment."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Position(NamedTuple):
    """The unknowns of a trace or a map, as a pytree. Draws have leading axes on every array.

    Attributes:
        facies: an index for each sample or cell; None for a map of one facies.
        latent: the Gaussian field behind the properties, ``[property, ...]``.
        unknowns: all others by name, such as a wavelet's scale or the level of the noise.
    """

    facies: Any
    latent: Any
    unknowns: Mapping[str, Any] = {}
