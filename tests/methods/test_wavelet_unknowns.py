"""The wavelet's scale and phase as unknowns, held to enumeration with quadrature."""

import functools
import itertools

import jax
import numpy as np
import pytest
from methods.exact_posteriors import (
    COVARIANCES,
    MEANS,
    TRANSITION,
    Exact,
    assert_matches,
    enumerate_posterior,
    short_gather,
    short_model,
    standard_errors,
)
from numpyro import handlers
from numpyro.infer import NUTS, DiscreteHMCGibbs
from scipy import special

import jaxava as ja
from jaxava.methods import MCMC, Amortised
from jaxava.methods._interval._collapsed import _layout
from jaxava.physics import LinearReflectivity

SLOW = pytest.mark.slow
ERRORS = {"scale_error": 0.3, "phase_error": 20.0}
SHORT = short_model(samples=4)


def seismic(phase=0.0, **options):
    grids = {"times": SHORT.seismic.times, "model_times": SHORT.times}
    options = {"angles": [5, 20, 35], "reflectivity": LinearReflectivity(0.5)} | options
    wavelets = [ja.ricker(45, phase=float(x)) for x in np.atleast_1d(phase)]
    return ja.Convolution(wavelets, **grids, **options)


def model_of(std=0.025, widening=1.0, operator=SHORT.seismic, **errors):
    return ja.IntervalModel(SHORT.prior, operator, ja.Noise(std), latent_scale=widening, **errors)


GATHER = short_gather(model_of(operator=seismic(40, scale=1.5)))


@functools.cache
def by_quadrature(std, widening):
    """The exact posterior, and the weights of a grid ``[point, 2]`` of the two standard normals."""
    level = np.repeat(MEANS[0][:, None], 4, axis=1)
    plain, turned = (
        np.asarray(jax.jacfwd(lambda x, own=own: own(*jax.numpy.exp(x)))(level), float)
        for own in (seismic(0), seismic(90))
    )
    grid = np.array(list(itertools.product(np.linspace(-4.5, 4.5, 37), repeat=2)))
    factors = np.exp(ERRORS["scale_error"] * grid[:, 0])
    angles = np.radians(ERRORS["phase_error"] * grid[:, 1])
    mixing = np.column_stack([factors * np.cos(angles), factors * np.sin(angles)])
    operators = np.tensordot(mixing, [plain, turned], 1).reshape(len(grid), GATHER.size, -1)
    in_time = widening * np.linalg.cholesky(SHORT.prior.correlation.matrix(SHORT.times))
    rows = []
    for facies in map(np.array, itertools.product(range(3), repeat=4)):
        mass = SHORT.prior.proportions[facies[0]] * TRANSITION[facies[:-1], facies[1:]].prod()
        if mass == 0:
            continue
        root = np.einsum("tab,ts->atbs", np.linalg.cholesky(COVARIANCES)[facies], in_time)
        mean, covariance = MEANS[facies].T.ravel(), np.tensordot(root, root, ((2, 3), (2, 3)))
        across = operators @ covariance.reshape(12, 12)
        spread = across @ operators.mT + std**2 * np.eye(GATHER.size)
        residuals = GATHER.ravel() - operators @ (mean - level.ravel())
        pulls = np.linalg.solve(spread, residuals[..., None])[..., 0]
        squares = (pulls * residuals).sum(1) + np.linalg.slogdet(spread)[1] + (grid**2).sum(1)
        explained = (across * np.linalg.solve(spread, across)).sum(axis=1)
        variances = covariance.reshape(12, 12).diagonal() - explained
        means = mean + np.einsum("gd,gdm->gm", pulls, across)
        rows.append((np.log(mass) - squares / 2, np.eye(3)[facies], means, variances))
    log_masses, indicators, means, variances = map(np.array, zip(*rows, strict=True))
    weights = special.softmax(log_masses)
    mean = np.tensordot(weights, means, 2)
    between = (means - mean) ** 2
    variance = np.tensordot(weights, variances + between, 2)
    fourth = np.tensordot(weights, 3 * variances**2 + 6 * variances * between + between**2, 2)
    moments = (x.reshape(3, -1) for x in (mean, variance, np.sqrt(fourth - variance**2)))
    probability = np.tensordot(weights.sum(axis=1), indicators, 1)
    exact = Exact(probability, next(moments), next(moments), std_of_squares=next(moments))
    return exact, weights.sum(axis=0), grid


def normals_of(result, suffix=""):
    scale, phase = (result.posterior[f"wavelet_{name}{suffix}"] for name in ("scale", "phase"))
    return np.stack([np.log(scale) / ERRORS["scale_error"], phase / ERRORS["phase_error"]], -1)


def assert_exact(result, std=0.025, widening=1.0):
    exact, weights, grid = by_quadrature(std, widening)
    pooled = "swap_rate" in result.summary
    assert_matches(result, exact, pooled)
    for power in 1, 2:
        errors = standard_errors(normals_of(result) ** power, weights @ grid**power, pooled)
        assert np.abs(errors).max() < 4


@pytest.mark.parametrize("in_windows", [False, pytest.param(True, marks=SLOW)])
def test_the_default_sampler_is_exact(in_windows, monkeypatch):
    if in_windows:
        monkeypatch.setattr(_layout, "_size", lambda posterior: 3)
    result = ja.invert(model_of(), GATHER, ess=2000, progress=False, **ERRORS)
    assert_exact(result)
    _, weights, grid = by_quadrature(0.025, 1.0)
    assert (np.abs(weights @ grid) > 0.3).all(), "the data must tell both from their prior"
    with pytest.raises(AssertionError):
        assert_matches(result, enumerate_posterior(SHORT, GATHER))
    summary = result.summary
    assert summary["ess_min"] <= min(summary["wavelet_scale_ess"], summary["wavelet_phase_ess"])
    assert summary["wavelet_scale_p10"] < summary["wavelet_scale_p90"]


def test_without_data_they_keep_their_prior():
    with pytest.warns(ja.InputWarning, match="its result is the prior"):
        result = ja.invert(model_of(**ERRORS), np.nan * GATHER, ess=2000, progress=False)
    assert_matches(result, enumerate_posterior(SHORT, np.nan * GATHER))
    for power, expected in (1, 0), (2, 1):
        assert np.abs(standard_errors(normals_of(result) ** power, expected)).max() < 4


@SLOW
@pytest.mark.rank_promotion
@pytest.mark.parametrize(
    "sampler",
    [
        lambda model: "hmc",
        lambda model: "pcn",
        lambda model: NUTS(model.summed_out),
        lambda model: DiscreteHMCGibbs(NUTS(model)),
    ],
    ids=["hmc", "pcn", "summed out", "gibbs"],
)
def test_other_samplers_are_exact(sampler):
    """With wider facies and more noise, between which local moves can pass."""
    model = model_of(0.1, 2.5, **ERRORS)
    assert_exact(
        ja.invert(model, GATHER, sampler=sampler(model), ess=600, progress=False), 0.1, 2.5
    )


CONVERTED = {"angles": [10, 30, 25], "waves": ["pp", "pp", "ps"]}


def test_each_wave_has_its_own_sites_which_scale_and_turn_its_wavelet():
    model = model_of(operator=seismic(**CONVERTED), **ERRORS)
    sites = {k: x["value"] for k, x in handlers.trace(handlers.seed(model, 0)).get_trace().items()}
    scales, phases = (
        [float(sites[f"wavelet_{name}{suffix}"]) for suffix in ("", "", "_ps")]
        for name in ("scale", "phase")
    )
    assert phases[2] == pytest.approx(20 * sites["white_wavelet_phase_ps"]) != phases[0]
    expected = seismic(phases, scale=scales, **CONVERTED)(sites["vp"], sites["vs"], sites["rho"])
    np.testing.assert_allclose(sites["predicted"], expected, atol=2e-5)


@SLOW
def test_converted_waves_are_sampled_as_another_kernel_samples_them():
    model = model_of(0.04, 2.5, seismic(**CONVERTED), **ERRORS)
    gather = short_gather(model_of(operator=seismic([30, 30, -30], **CONVERTED)))
    results = [ja.invert(model, gather, sampler=x, ess=1000, progress=False) for x in (None, "hmc")]
    for name in "wavelet_scale", "wavelet_phase", "wavelet_scale_ps", "wavelet_phase_ps":
        mean, std, ess = (
            np.array([x.summary[f"{name}_{kind}"] for x in results])
            for kind in ("mean", "std", "ess")
        )
        assert np.ptp(mean) < 4 * np.sqrt((std**2 / ess).sum())


def test_a_simulation_draws_them_too():
    truth = model_of(1e-6, **ERRORS).simulate(seed=3)
    scale, phase = (float(truth.unknowns[f"wavelet_{name}"]) for name in ("scale", "phase"))
    expected = seismic(phase, scale=scale)(truth.vp, truth.vs, truth.rho)
    assert scale != 1 and not SHORT.simulate().unknowns
    np.testing.assert_allclose(truth.gather, expected, atol=2e-5)


def test_an_option_takes_the_place_of_the_models_error():
    model = model_of(**ERRORS)
    sampled = MCMC(phase_error=0)._with_errors_of(model)._sampled(model)
    assert list(sampled._given(GATHER).unknowns) == ["wavelet_scale"]
    learnt = Amortised(scale_error=0.1)._with_errors_of(model)
    assert (learnt.scale_error, learnt.phase_error) == (0.1, 20)


@pytest.mark.parametrize(
    ("errors", "options", "words"),
    [
        ({}, {"scale_error": 10}, "scale_error is a fraction, from 0 to 1"),
        ({}, {"phase_error": "5"}, "phase_error is in degrees"),
        ({}, {"sampler": "aleardi-salusti", **ERRORS}, "holds the wavelet fixed"),
        (ERRORS, {"sampler": "aleardi-2018"}, "holds the wavelet fixed"),
        ({}, {"sampler": NUTS(SHORT.summed_out), **ERRORS}, "to that IntervalModel"),
        (ERRORS, {"method": "coupled"}, "coupled takes the wavelet as exact"),
        (ERRORS, {"method": "mixture"}, "mixture takes the wavelet as exact"),
    ],
)
def test_refusals(errors, options, words):
    with pytest.raises(ja.InputError, match=words):
        ja.invert(model_of(**errors), GATHER, progress=False, **options)
