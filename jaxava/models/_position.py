"""What a chain knows of the earth at one moment."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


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


def of_facies(table: np.ndarray | Array, facies: Array) -> Array:
    """From ``[facies, ..., sample]``, each sample's entry for its facies. One row serves all."""
    chosen = jnp.asarray(table[0])
    for number in range(1, len(table)):
        chosen = jnp.where(jnp.broadcast_to(facies == number, chosen.shape), table[number], chosen)
    return chosen
