"""The short linear problem with wider facies and more noise.

As it stands its facies lie so far apart that samplers which make local moves rarely cross between
them, and their exactness could not be judged in seconds.
"""

import jax.numpy as jnp
import numpy as np
from methods.exact_posteriors import (
    COVARIANCES,
    DT,
    MEANS,
    TRANSITION,
    enumerate_posterior,
    short_model,
)
from scipy import linalg

from jaxava.models import IntervalModel, Noise, Rock
from jaxava.priors import FaciesPrior

_WIDENING = 2.5


def gentle_model(correlation=None, **options):
    short = short_model(correlation)
    return IntervalModel(short.prior, short.seismic, Noise(0.1), latent_scale=_WIDENING, **options)


class _OffsetRock(Rock):
    depends_on_facies = True

    def log_elastic(self, facies, properties):
        return properties[:3] + jnp.asarray(MEANS)[facies].T


def with_a_rock(model):
    """The same posterior, from four properties and a rock that differs between the facies."""
    prior = FaciesPrior.gaussian(
        np.zeros((3, 4)),
        np.array([linalg.block_diag(covariance, 1) for covariance in COVARIANCES]),
        facies=model.prior.facies,
        transition=TRANSITION,
        correlation=model.prior.correlation,
        dt=DT,
        properties=tuple("abcd"),
    )
    return IntervalModel(
        prior, model.seismic, model.noise, rock=_OffsetRock(), latent_scale=_WIDENING
    )


def gentle_posterior(model, gather, log_weights=0.0):
    return enumerate_posterior(model, gather, log_weights, _WIDENING)
