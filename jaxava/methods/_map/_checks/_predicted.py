"""What a map's prior expects of a single cell."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.models import CellModel, MapPrior
from jaxava.models._internal import GridPrior

_DRAWS = 40_000
# A facies with fewer draws than this is too rare to count.
_FEWEST = 30


class Predicted(NamedTuple):
    """Draws of single cells from the prior: their facies, and noise-free ``[attribute, draw]``."""

    facies: np.ndarray
    attributes: np.ndarray

    def moments(self) -> list[tuple[float, np.ndarray, np.ndarray]]:
        """Each facies' share, with the mean and the covariance of its attributes."""
        parts = [self.attributes[:, self.facies == number] for number in np.unique(self.facies)]
        return [
            (part.shape[1] / len(self.facies), part.mean(axis=1), np.atleast_2d(np.cov(part)))
            for part in parts
            if part.shape[1] >= _FEWEST
        ]


def predict_cells(prior: MapPrior, forward: CellModel, outline: np.ndarray) -> Predicted:
    """What the prior expects of a cell inside the outline."""
    random, maps = np.random.default_rng(0), ceil_div(_DRAWS, outline.size)
    shares = [1.0] if prior.potts is None else prior.potts.proportions
    facies = random.choice(len(shares), (maps, *prior.shape), p=shares)
    latent = random.standard_normal((maps, len(prior.properties), *prior.shape))
    attributes = np.asarray(_predict(GridPrior(prior, (), None), forward, facies, latent))
    kept = np.moveaxis(attributes, 1, 0)[..., outline].astype(float)
    return Predicted(facies[:, outline].ravel(), kept.reshape(len(kept), -1))


@eqx.filter_jit
def _predict(prior: GridPrior, forward: CellModel, facies: np.ndarray, latent: np.ndarray) -> Array:
    draws = jnp.asarray(facies), jnp.asarray(latent)
    return jax.lax.map(lambda one: forward(prior.to_properties(*one)), draws)
