"""A short linear problem whose posterior is known by listing every facies sequence."""

import itertools
from typing import NamedTuple

import jax
import numpy as np
from scipy import special, stats

from jaxava.models import IntervalModel, Noise
from jaxava.physics import Convolution, LinearReflectivity, ricker
from jaxava.priors import ExponentialCorrelation, FaciesPrior, Marginals, Trend
from jaxava.results import rhat_and_ess

MEANS = np.log([[2600, 1150, 2320], [2850, 1500, 2200], [2500, 1550, 2020]])
STDS = np.array([[0.05, 0.08, 0.02], [0.04, 0.06, 0.015], [0.07, 0.05, 0.03]])
CORRELATIONS = np.array([
    [[1, 0.8, 0.2], [0.8, 1, 0.1], [0.2, 0.1, 1]],
    [[1, 0.5, 0.5], [0.5, 1, 0.3], [0.5, 0.3, 1]],
    [[1, 0.3, -0.2], [0.3, 1, 0.4], [-0.2, 0.4, 1]],
])  # fmt: skip
COVARIANCES = CORRELATIONS * STDS[:, :, None] * STDS[:, None, :]
# Gas never lies directly below brine.
TRANSITION = np.array([[0.7, 0.2, 0.1], [0.35, 0.65, 0.0], [0.2, 0.3, 0.5]])
DT = 0.004


class Exact(NamedTuple):
    """Probabilities [sample, facies], and moments [3, sample] of ln Vp, ln Vs and ln density."""

    probability: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    log_evidence: float = np.nan
    std_of_squares: np.ndarray | None = None


def gaussian_prior(correlation=None, **options):
    return FaciesPrior.gaussian(
        MEANS,
        COVARIANCES,
        facies=["shale", "brine", "gas"],
        transition=TRANSITION,
        correlation=correlation or ExponentialCorrelation(0.006),
        dt=DT,
        **options,
    )


def short_model(correlation=None, samples=6, **options):
    times = DT * np.arange(samples)
    seismic = Convolution(
        ricker(45),
        angles=[5, 20, 35],
        times=times[1:] - DT / 2,
        model_times=times,
        reflectivity=LinearReflectivity(0.5),
    )
    return IntervalModel(gaussian_prior(correlation), seismic, Noise(0.025), **options)


def skewed_model(correlation):
    """Exact Zoeppritz past the critical angle, skewed marginals, a trend and a shifted field."""
    scores = np.linspace(-5, 5, 41)
    shape = scores + 0.8 * np.tanh(2 * (scores - 0.5))
    prior = FaciesPrior(
        facies=["shale", "brine", "gas"],
        transition=TRANSITION,
        marginals=Marginals(scores, MEANS[..., None] + STDS[..., None] * shape),
        score_correlation=[[[1, r, 0], [r, 1, 0], [0, 0, 1]] for r in (0.8, 0.5, 0.2)],
        correlation=correlation,
        trend=Trend([0, 0.02], [[0, 0.05], [0, 0.08], [0, 0]]),
        dt=0.004,
    )
    times = 0.004 * np.arange(5)
    seismic = Convolution(ricker(45), angles=[10, 62], times=times, model_times=times)
    noise = Noise([0.06, 0.3], stack_correlation=0.3)
    return IntervalModel(prior, seismic, noise, latent_mean=0.2, latent_scale=0.9)


def short_gather(model):
    """Shale over gas over brine, with noise."""
    facies = np.arange(len(model.times)) * 3 // len(model.times)
    clean = np.asarray(model.seismic(*np.exp(MEANS[np.array([0, 2, 1])[facies]].T)))
    return clean + 0.025 * np.random.default_rng(0).normal(size=clean.shape)


def enumerate_posterior(model, gather, log_weights=0.0, latent_scale=1.0):
    """By dense Gaussian algebra for each sequence. An all-NaN gather gives the prior."""
    samples, seen = len(model.times), ~np.isnan(gather).ravel()
    level = np.repeat(MEANS[0][:, None], samples, axis=1)
    jacobian = jax.jit(jax.jacfwd(lambda x: model.seismic(*jax.numpy.exp(x))))(level)
    operator = np.asarray(jacobian, float).reshape(gather.size, -1)[seen]
    data, noise = gather.ravel()[seen], model.noise.std[0] ** 2 * np.eye(seen.sum())
    in_time = latent_scale * np.linalg.cholesky(model.prior.correlation.matrix(model.times))
    stationary = np.linalg.matrix_power(TRANSITION, 500)[0]
    log_weights = np.broadcast_to(log_weights, (samples, 3))

    sequences, log_masses, means, variances = [], [], [], []
    for facies in map(np.array, itertools.product(range(3), repeat=samples)):
        mass = stationary[facies[0]] * TRANSITION[facies[:-1], facies[1:]].prod()
        if mass == 0:
            continue
        root = np.einsum("tab,ts->atbs", np.linalg.cholesky(COVARIANCES)[facies], in_time)
        root = root.reshape(3 * samples, -1)
        mean, covariance = MEANS[facies].T.ravel(), root @ root.T
        log_mass = np.log(mass) + log_weights[np.arange(samples), facies].sum()
        if seen.any():
            residual = data - operator @ (mean - level.ravel())
            spread = operator @ covariance @ operator.T + noise
            log_mass += stats.multivariate_normal.logpdf(residual, cov=spread)
            gain = np.linalg.solve(spread, operator @ covariance).T
            mean, covariance = mean + gain @ residual, covariance - gain @ operator @ covariance
        sequences.append(facies)
        log_masses.append(log_mass)
        means.append(mean)
        variances.append(covariance.diagonal())

    weights = special.softmax(log_masses)
    mean = weights @ means
    within, between = np.array(variances), (means - mean) ** 2
    variance = weights @ (within + between)
    fourth = weights @ (3 * within**2 + 6 * within * between + between**2)
    probability = np.einsum("s,stk->tk", weights, np.eye(3)[np.array(sequences)])
    mean, variance, fourth = (x.reshape(3, -1) for x in (mean, variance, fourth))
    std_of_squares = np.sqrt(fourth - variance**2)
    return Exact(probability, mean, variance, special.logsumexp(log_masses), std_of_squares)


def standard_errors(draws, expected, pooled=False, std=None):
    """How many Monte Carlo standard errors the means of draws [chain, draw, ...] are off.

    Chains that pass states to each other are not independent; `pooled` judges their average.
    Give the exact `std` of a heavy-tailed quantity: draws that miss a rare, far mode understate it.
    """
    draws = np.asarray(draws, float)
    draws = draws.mean(axis=0, keepdims=True) if pooled else draws
    ess = rhat_and_ess(draws, ranks=False)[1]
    std = draws.std(axis=(0, 1)) if pooled or std is None else std
    return (draws.mean(axis=(0, 1)) - expected) * np.sqrt(ess) / std


def assert_matches(result, exact, pooled=False, allowed=TRANSITION):
    """Probabilities, means and variances lie within 4.5 standard errors, and none is forbidden.

    Over the 54 or so figures, a right sampler fails this about once in 2,000 seeds.
    """
    facies = result.posterior["facies_index"].to_numpy()
    assert (allowed[facies[..., :-1], facies[..., 1:]] > 0).all()
    logs = np.log(np.stack([result.posterior[name] for name in ("vp", "vs", "rho")], axis=2))
    assert np.abs(standard_errors(logs, exact.mean, pooled)).max() < 4.5
    squares = (logs - exact.mean) ** 2
    errors = standard_errors(squares, exact.variance, pooled, exact.std_of_squares)
    assert np.abs(errors).max() < 4.5
    indicators, common = np.eye(3)[facies], np.abs(exact.probability - 0.5) < 0.48
    errors = standard_errors(indicators[:, :, common], exact.probability[common], pooled)
    assert np.abs(errors).max() < 4.5
    np.testing.assert_allclose(
        indicators.mean((0, 1))[~common], exact.probability[~common], atol=0.02
    )
