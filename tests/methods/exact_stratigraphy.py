"""A short trace that crosses a horizon and a contact, and its posterior by enumeration."""

import dataclasses
import functools
import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import layered_field
import numpy as np
from scipy import special

import jaxava as ja
from jaxava.models import Site, Velocities
from jaxava.physics import LinearReflectivity
from jaxava.priors import Contact

TIMES = 2.0 + 0.004 * np.arange(5)
SITE = Site(horizons=[2.005, 2.3])
NOISE = 0.02
VELOCITIES = Velocities([1.9, 2.1], [2950, 2950], error=0.03, bias=0.01)


class Enumerated(NamedTuple):
    """As `Exact`, with the chance [sample] of lying below the first horizon."""

    probability: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    std_of_squares: np.ndarray
    below: np.ndarray


@functools.cache
def geology():
    """Gaussian facies with a depth trend, whose levels and spreads differ much between zones."""
    wells, tops = layered_field.layered_wells(slope=4e-4)
    contact = Contact("gas sand", "brine sand", time=2.011, uncertainty=0.004)
    prior, fitted = layered_field.fit(
        wells, tops, marginals="gaussian", trend="depth", contacts=[contact], uncertainty=0.003
    )
    random = np.random.default_rng(0)
    by_zone = random.normal(0, 0.02, fitted._spreads.shape)[..., fitted._frame.zone_of_knots]
    spreads = random.uniform(1.5, 4, fitted._spreads.shape)
    return prior, dataclasses.replace(fitted, _spreads=spreads, _shifts=fitted._shifts + by_zone)


def layered_model(**options):
    prior, stratigraphy = geology()
    seismic = ja.Convolution(
        ja.ricker(45),
        angles=[5, 20, 35],
        times=TIMES[1:] - 0.002,
        model_times=TIMES,
        reflectivity=LinearReflectivity(0.5),
    )
    options = {"stratigraphy": stratigraphy, "site": SITE} | options
    return ja.IntervalModel(prior, seismic, ja.Noise(NOISE), **options)


def linear_data(model, gather):
    """The operator on flattened logarithms [3, sample], its data, and their noise's variances."""
    level = np.log([[2800.0], [1400], [2300]]) + 0 * model.times
    slopes = jax.jit(jax.jacfwd(lambda x: model.seismic(*jnp.exp(x))))(level)
    seen = np.isfinite(gather).ravel()
    operator = np.asarray(slopes, float).reshape(gather.size, -1)[seen]
    data, variances = gather.ravel()[seen] + operator @ level.ravel(), np.full(seen.sum(), NOISE**2)
    if (velocities := model.velocities) is not None:
        weights = np.r_[0.5, np.ones(len(model.times) - 2), 0.5] / (len(model.times) - 1)
        operator = np.vstack([operator, np.r_[weights, 0 * weights, 0 * weights]])
        data = np.r_[data, np.log(velocities.vp[0] / (1 + velocities.bias))]
        variances = np.r_[variances, velocities.error**2]
    return operator, data, variances


def sequences_of(model):
    """Each possible sequence's probability, facies, zones, mean and root of its covariance."""
    first, steps, zones, shifts, spreads = (x[0] for x in model._geology.columns(model._site))
    at = np.arange(len(model.times))
    states = np.array(list(itertools.product(range(len(first)), repeat=len(at))))
    mass = first[states[:, 0]] * steps[at[:-1], states[:, :-1], states[:, 1:]].prod(axis=1)
    states, mass = states[mass > 1e-12], mass[mass > 1e-12]
    facies, points = states % 3, jnp.c_[np.zeros(3), np.eye(3)]
    own = np.array([model.prior.to_properties(jnp.full(4, k), points) for k in range(3)], float)
    centres, roots = own[..., 0], own[..., 1:] - own[..., :1]
    scales = spreads[states, :, at]
    means = (shifts[states, :, at] + scales * centres[facies]).swapaxes(1, 2)
    in_time = np.linalg.cholesky(model.prior.correlation.matrix(model.times))
    roots = np.einsum("nta,ntab,ts->natbs", scales, roots[facies], in_time)
    size = 3 * len(at)
    return mass, facies, zones[states, at], means.reshape(-1, size), roots.reshape(-1, size, size)


def enumerate_layered(model, gather):
    mass, facies, zones, means, roots = sequences_of(model)
    operator, data, variances = linear_data(model, gather)
    covariances, residuals = roots @ roots.mT, data - means @ operator.T
    spread = operator @ covariances @ operator.T + np.diag(variances)
    weighted = np.linalg.solve(spread, residuals[..., None])
    squares = (residuals * weighted[..., 0]).sum(axis=1)
    weights = special.softmax(np.log(mass) - (squares + np.linalg.slogdet(spread)[1]) / 2)
    across = covariances @ operator.T
    means = means + (across @ weighted)[..., 0]
    within = np.einsum("nii->ni", covariances - across @ np.linalg.solve(spread, across.mT))
    mean = weights @ means
    between = (means - mean) ** 2
    variance = weights @ (within + between)
    fourth = weights @ (3 * within**2 + 6 * within * between + between**2)
    moments = (x.reshape(3, -1) for x in (mean, variance, np.sqrt(fourth - variance**2)))
    return Enumerated(np.tensordot(weights, np.eye(3)[facies], 1), *moments, weights @ (zones > 0))


def horizon_of(below):
    """The mean count of samples above the horizon, and its spread within the samples' cells."""
    chances = np.diff(np.r_[0, below, 1])
    counts = np.arange(len(chances))
    mean = chances @ counts
    return mean, np.sqrt(chances @ (counts - mean) ** 2 + 1 / 12)
