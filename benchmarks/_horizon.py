"""A gas sand under shale, set up after the target-oriented test of Aleardi and Salusti (2020).

The paper gives the angles, the transition matrix, the variogram's family and the order of the
facies' contrasts. The rock and the lengths are ours.
"""

from typing import NamedTuple

import jax
import numpy as np

from jaxava import Noise
from jaxava.models import AvaCurve, Contrasts, MapModel
from jaxava.priors import Variogram, gaussian_field

ROCKS = {
    "shale": (3000, 1500, 2400),
    "brine sand": (2820, 1440, 2280),
    "gas sand": (2500, 1400, 2100),
}
SPREADS = (0.035, 0.05, 0.015)
CORRELATION = [[1, 0.8, 0.4], [0.8, 1, 0.3], [0.4, 0.3, 1]]
PROPORTIONS = (0.5, 0.3, 0.2)
TRANSITION = [[0.6, 0.2, 0.2], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6]]
ANGLES = range(0, 31, 5)
BODY_LENGTH, ROCK_LENGTH = 12, 8


class Horizon(NamedTuple):
    model: MapModel
    data: np.ndarray
    facies: np.ndarray
    contrasts: np.ndarray


def horizon(side: int, ratio: float, seed: int = 0) -> Horizon:
    """A square map at this signal-to-noise ratio of powers. The seed alone fixes the truth."""
    generator, shape = np.random.default_rng(seed), (side, side)

    def logs(typical: tuple[int, int, int]) -> np.ndarray:
        scores = generator.multivariate_normal(np.zeros(3), CORRELATION, 300)
        return typical * np.exp(SPREADS * np.expm1(0.2 * scores) / 0.2)

    rocks = {name: logs(typical) for name, typical in ROCKS.items()}
    contrasts = Contrasts.between(logs(ROCKS["shale"]), rocks)
    field = gaussian_field(shape, Variogram("gaussian", ROCK_LENGTH))
    prior = contrasts.prior(field, proportions=PROPORTIONS, transition=TRANSITION)
    forward = AvaCurve(ANGLES, vs_over_vp=contrasts.vs_over_vp)

    # Cut at the draw's own quantiles, so that this one map has the stated proportions.
    bodies = gaussian_field(shape, Variogram("gaussian", BODY_LENGTH, nugget=0))
    level = np.asarray(bodies.colour(generator.standard_normal(bodies.white_shape)))
    facies = np.digitize(level, np.quantile(level, np.cumsum(PROPORTIONS)[:-1]))
    grid = MapModel(prior, forward, Noise(1.0))._grid_prior

    @jax.jit
    def truth(white: np.ndarray) -> tuple[jax.Array, jax.Array]:
        values = grid.to_properties(jax.numpy.asarray(facies), grid.colour(white))
        return values, forward(values)

    values, signal = map(np.asarray, truth(generator.standard_normal(grid.white_shape)))
    std = np.sqrt(signal.var() / ratio)
    data = signal + std * generator.standard_normal(signal.shape)
    return Horizon(MapModel(prior, forward, Noise(std)), data, facies, values)
