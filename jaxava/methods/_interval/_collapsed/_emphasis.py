"""Weights, learnt in warm-up, that share the jumps among their kinds and places.

Left alone, nearly all jumps are thin and between the common, similar facies, which mix well without
them. The slow ones are rare: thick, or to a distant facies. Weighting a kind up costs little while
no move of it is likely, and takes the move soon when one is.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import ndimage

from jaxava.methods._interval._collapsed._products import matmul
from jaxava.methods._interval._collapsed._proposals import other_facies

# The thickest stretch that a short jump changes, in samples.
WIDEST = 24
# A kind that is offered x times as much as the commonest has the weight x^−0.8, up to 300.
_MOST = 300.0
_POWER = 0.8
# In samples.
_SMOOTHING = 6.0


def octaves(width: int) -> np.ndarray:
    """``[octave, extra]``: true where a stretch of ``extra + 1`` samples is of that kind."""
    octave = np.ceil(np.log2(np.arange(1, width + 1)))
    return octave == np.arange(octave[-1] + 1)[:, None]


def offers(facies: Array, weights: Array) -> Array:
    """A state's weights of moves, as ``[facies, shift, octave, start]``."""
    by_octave = matmul(octaves(weights.shape[1]).astype(float)[None], weights)
    own = facies[None] == jnp.arange(len(weights) + 1)[:, None]
    return jnp.where(own[:, None, None], by_octave[None], 0)


def evened(offered: np.ndarray) -> np.ndarray:
    """Emphasis ``[facies, shift, octave, start]`` from the mean `offers` without any."""
    own, others = other_facies(len(offered))
    pairs = np.zeros((len(offered), len(offered), *offered.shape[2:]))
    pairs[own, others] = np.nan_to_num(offered, posinf=0)
    flux = ndimage.gaussian_filter1d((pairs + pairs.swapaxes(0, 1))[own, others], _SMOOTHING)
    usual = flux.mean(axis=-1).max()
    return (flux / (usual or 1) + _MOST ** (-1 / _POWER)) ** -_POWER
