"""Traces at odds with their model are marked and warned of, and the model's own are not."""

import functools
import warnings

import numpy as np
import pytest
import xarray as xr
from methods.exact_posteriors import gaussian_prior

import jaxava as ja
from jaxava.methods._interval import _expected
from jaxava.methods._interval._amplitudes import CLOSE, FAINT, LOUD, MISFIT, POOR, warn_of_fit
from jaxava.priors import ExponentialCorrelation

STD, TIMES = 0.01, 2 + 0.004 * np.arange(30)
SEISMIC = ja.Convolution(ja.ricker(30.0), angles=[8, 20, 32], times=TIMES)
MODEL = ja.IntervalModel(gaussian_prior(), SEISMIC, ja.Noise(STD))


def with_noise(std, **options):
    return ja.IntervalModel(MODEL.prior, SEISMIC, ja.Noise(std, **options))


@functools.cache
def simulated(count=200):
    return np.array([MODEL.simulate(seed=seed).gather for seed in range(count)], float)


def invert(data, model=MODEL, method="linear", **options):
    """The summary, and the warnings about the input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        summary = ja.invert(model, data, method=method, progress=False, **options).summary
    return summary, [str(x.message) for x in caught if issubclass(x.category, ja.InputWarning)]


def marked(summary, bit):
    return (summary["data_flags"].to_numpy() & bit) > 0


def test_the_models_own_gathers_pass_whatever_their_mutes():
    data = simulated().copy()
    kept = np.random.default_rng(0).integers(0, len(TIMES) + 1, data.shape[:2])
    kept[:, 0] = len(TIMES)
    data[np.arange(len(TIMES)) >= kept[..., None]] = np.nan
    summary, told = invert(data, pooled=True)
    assert not told and not summary["data_flags"].any()
    assert np.array_equal(summary["amplitude_ratio"].isnull(), kept == 0)
    assert float((summary["amplitude_ratio"] ** 2).mean()) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("method", ["linear", "mixture"])
def test_a_faint_patch_and_a_faint_stack_are_found(method):
    data, is_faint = simulated()[:40].copy(), np.zeros((40, 3), bool)
    is_faint[:10], is_faint[20, 2] = True, True
    data[is_faint] /= 50
    summary, told = invert(data, method=method)
    assert np.array_equal(marked(summary, FAINT), is_faint)
    assert sum("at 11 of 40 traces" in text and "fainter" in text for text in told) == 1


def test_a_traces_flags_do_not_depend_on_the_others():
    data = simulated()[:6] * np.array([1, 0.01, 1, 30, 1, 1])[:, None, None]
    whole, alone = invert(data)[0], invert(data[1])[0]
    xr.testing.assert_equal(whole["data_flags"][1], alone["data_flags"])
    assert marked(whole, LOUD).any(axis=1).tolist() == [False, False, False, True, False, False]


def test_noise_that_is_stated_far_too_high():
    summary, (told,) = invert(simulated()[:20], with_noise(6 * STD))
    assert marked(summary, CLOSE).any() and not marked(summary, FAINT).any()
    assert "noise is not stated too high" in told
    summary, told = invert(simulated()[:20], with_noise(100 * STD))
    assert marked(summary, FAINT).all() and len(told) == 1


def test_one_noisy_stack_among_many_is_not_pooled_away():
    seismic = ja.Convolution(ja.ricker(30.0), angles=np.arange(2, 38, 3), times=TIMES)
    model = ja.IntervalModel(MODEL.prior, seismic, MODEL.noise)
    gather = np.array(model.simulate().gather)
    gather[4] += np.random.default_rng(0).normal(0, 2.5 * STD, len(TIMES))
    summary, (told,) = invert(gather, model)
    assert summary["misfit"] < 1.5 and "in the stacks at 14°" in told
    assert np.flatnonzero(marked(summary, POOR)).tolist() == [4]


@pytest.mark.slow
def test_an_unknown_level_hides_no_misfit():
    model, random = with_noise(0.03, uncertainty=2), np.random.default_rng(0)
    data = simulated()[:2] + random.normal(size=(2, 3, 30)) * np.array([0.05, 0.3])[:, None, None]
    summary, told = invert(data, model, "mcmc", chains=2, warmup=40, max_iterations=20)
    assert (summary["misfit"] < 1.2).all()
    assert marked(summary, POOR).all(axis=1).tolist() == [False, True]
    assert not summary["data_flags"][0].any() and told


def test_an_unknown_level_widens_the_limits_of_the_residuals_and_no_more():
    model, random = with_noise(0.03, uncertainty=2), np.random.default_rng(0)
    data = simulated()[:2] + random.normal(size=(2, 3, 30)) * np.array([0.09, 0.4])[:, None, None]
    assert marked(invert(data, model)[0], POOR).all(axis=1).tolist() == [False, True]
    assert marked(invert(data, with_noise(0.03))[0], POOR).any(axis=1).all()


@pytest.mark.slow
def test_a_network_that_allows_for_an_unknown_level_hides_no_misfit_either():
    model, random = with_noise(0.02, uncertainty=2), np.random.default_rng(0)
    data = (
        simulated()[:3] + random.normal(size=(3, 3, 30)) * np.array([0.02, 0.4, 0])[:, None, None]
    )
    data[2] /= 100
    summary, told = invert(data, model, "amortised", steps=100)
    assert marked(summary, POOR).all(axis=1).tolist() == [False, True, False]
    assert marked(summary, FAINT).all(axis=1).tolist() == [False, False, True]
    assert any("times the stated noise" in text for text in told)


def test_the_limits_of_chance_hold_for_coloured_noise():
    noise = ja.Noise(1.0, time_correlation=ExponentialCorrelation(0.008))._on_grid(1, TIMES)
    draws = np.random.default_rng(0).normal(size=(40_000, 30)) @ noise.factors[1].T
    spectrum, rms = _expected._spectrum(draws[:, None]), np.sqrt((draws**2).mean(axis=1))
    low, high = (_expected._limit(spectrum, chance)[0, -1] for chance in (0.01, 0.99))
    assert 0.001 < (rms < low).mean() < 0.015 and 0.005 < (rms > high).mean() < 0.025


def test_a_large_survey_may_hold_a_few_flags_by_chance():
    def told(flagged, ratio=0.1, misfit=1.8):
        flags = np.zeros((200_000, 3), np.uint8)
        flags[:flagged] = FAINT | MISFIT
        tables = {"data_flags": flags, "amplitude_ratio": ratio + 0.0 * flags}
        summary = xr.Dataset({k: (("trace", "angle"), x) for k, x in tables.items()})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            misfits = np.where(flags[:, 0], misfit, 1)
            warn_of_fit(summary.assign(misfit=("trace", misfits)), unsettled=False)
        return len(caught)

    assert (told(3), told(30), told(1, 0.01, 5)) == (0, 2, 2)


def test_runs_of_zeros_are_warned_of_but_not_those_of_a_synthetic_or_of_rounding():
    def of_zeros(data, model=MODEL):
        return [text for text in invert(data, model)[1] if "exact zeros" in text]

    data = simulated()[:5].copy()
    data[1, 2, 10:16] = data[3, 0, :8] = 0
    assert of_zeros(data)[0].startswith("2 of 5 gathers")
    assert not of_zeros(np.where(data == 0, np.nan, data))
    wavelet = np.exp(-((np.arange(30) - 5) ** 2) / 4.0).round(5) * np.array([[0.1], [0.09], [0.08]])
    assert (wavelet == 0).sum() > 40 and not of_zeros(wavelet)
    rounded = 0.1 * (simulated() / 0.1).round()
    assert (rounded == 0).mean() > 0.3 and not of_zeros(rounded)


def test_a_stack_that_is_given_twice():
    data = simulated()[:3].copy()
    data[:, 2] = data[:, 0]
    data[:, 2, :5] = np.nan
    assert any("stacks 1 and 3" in text and "3 of 3" in text for text in invert(data)[1])
