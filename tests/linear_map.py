"""A small linear Gaussian map with holes and a well, and its posterior by dense algebra."""

import jax.numpy as jnp
import numpy as np
from scipy import linalg

from jaxava.models import CellModel, MapModel, MapPrior, MapWell, Noise
from jaxava.priors import Variogram, gaussian_field

SHAPE = (6, 5)
MATRIX = np.array([[1.0, 0.5], [-0.3, 0.8]])
STD, SCORES = np.array([1.5, 0.7]), np.array([[1, 0.4], [0.4, 1]])
MEAN = np.stack([np.indices(SHAPE)[0] / 3, np.full(SHAPE, -1.0)])
NOISE = Noise([1.0, 1.5], stack_correlation=-0.6)
WELL = MapWell("A", 1, 3, values={"a": 2.0}, std=0.2)
SMOOTH = Variogram("gaussian", [5.0, 4.0], nugget=0.0)


class Linear(CellModel):
    attributes = ("near", "far")

    def __call__(self, properties):
        return jnp.einsum("ap,prc->arc", MATRIX, properties, precision="highest")


def linear_model(variogram=SMOOTH, forward=None, **options):
    field = gaussian_field(SHAPE, variogram)
    prior = MapPrior.gaussian(MEAN, STD, properties="ab", field=field, score_correlation=SCORES)
    return MapModel(prior, forward or Linear(), NOISE, **({"wells": [WELL]} | options))


def gappy_data(model):
    data = model.simulate(seed=3).data
    data[:, 2:4, 1:3] = data[0, 0, 0] = data[1, 5, 4] = np.nan
    return data


def noise_covariance():
    across = np.outer(NOISE.std, NOISE.std) * [[1, -0.6], [-0.6, 1]]
    return np.kron(across, np.eye(np.prod(SHAPE)))


def exact_posterior(data, variogram=SMOOTH):
    """Mean and standard deviation ``[property, row, column]``, from the untruncated covariance."""
    cells = np.indices(SHAPE).reshape(2, -1).T
    prior = np.kron(SCORES * np.outer(STD, STD), variogram.covariance(cells[:, None] - cells))
    kept = np.isfinite(data.ravel())
    at_well = np.eye(MEAN.size)[np.ravel_multi_index((0, WELL.row, WELL.column), MEAN.shape)]
    operator = np.vstack([np.kron(MATRIX, np.eye(len(cells)))[kept], at_well])
    noise = linalg.block_diag(noise_covariance()[np.ix_(kept, kept)], WELL.std**2)
    gain = np.linalg.solve(operator @ prior @ operator.T + noise, operator @ prior).T
    mean = MEAN.ravel() + gain @ (np.r_[data.ravel()[kept], 2.0] - operator @ MEAN.ravel())
    variance = np.diag(prior - gain @ operator @ prior)
    return mean.reshape(MEAN.shape), np.sqrt(variance).reshape(MEAN.shape)
