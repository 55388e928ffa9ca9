import arviz as az
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, special

from jaxava.results._running import Reservoir, Running


def autoregressive(correlation, shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 500, shape[2]))
    series = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], noise, axis=1)
    return series[:, 500:].astype(np.float32)


def accumulated(draws, chunk=7, **options):
    running = Running(len(draws), draws.shape[2], **options)
    for start in range(0, draws.shape[1], chunk):
        running.add(draws[:, start : start + chunk])
    return running


def labelled(draws):
    return xr.Dataset({"x": (("chain", "draw", "series"), draws.astype(float))})


@given(
    count=st.integers(1, 300),
    chunk=st.integers(1, 50),
    offset=st.sampled_from([0, -3, 2500]),
    scale=st.sampled_from([1e-2, 1, 300]),
    drift=st.sampled_from([0, 30, -30]),
)
def test_summaries_match_those_of_stored_draws(count, chunk, offset, scale, drift):
    ramp = drift * np.linspace(0, 1, count)[None, :, None]
    draws = np.float32(offset + scale * (np.exp(autoregressive(0.5, (3, count, 5))) + ramp))
    found, flat = accumulated(draws, chunk).statistics(), draws.reshape(-1, 5).astype(float)
    np.testing.assert_allclose(found["mean"], flat.mean(0), atol=1e-4 * scale)
    np.testing.assert_allclose(found["std"], flat.std(0), rtol=1e-3)
    for name, level in ("p10", 0.1), ("p50", 0.5), ("p90", 0.9):
        error = found[name] - np.quantile(flat, level, axis=0, method="inverted_cdf")
        assert (np.abs(error) <= np.ptp(flat, axis=0) / 32).all()


def test_percentiles_of_tiny_fractions_keep_their_relative_accuracy():
    draws = special.expit(3 * autoregressive(0.0, (4, 1000, 6)) - 9)
    found = accumulated(draws, fractions=np.ones(6, bool)).statistics()
    np.testing.assert_allclose(found["p10"], np.quantile(draws, 0.1, axis=(0, 1)), rtol=0.06)
    np.testing.assert_allclose(found["mean"], draws.mean((0, 1)), rtol=1e-3)


@pytest.mark.parametrize("count", [40, 1024, 1536])
def test_rhat_is_that_of_arviz(count):
    draws = autoregressive(0.9, (4, count, 20))
    draws[0, :, :5] += 1
    draws[:, : count // 2, 5:10] -= 1
    expected = az.rhat(labelled(draws), method="split")["x"]
    np.testing.assert_allclose(accumulated(draws).diagnose()[0], expected, rtol=1e-4)


@pytest.mark.parametrize("correlation", [0.0, 0.8, 0.98])
def test_ess_is_near_that_of_arviz_and_the_exact_one(correlation):
    draws = autoregressive(correlation, (4, 3000, 100))
    ess = accumulated(draws, 50).diagnose()[1]
    assert np.median(ess / az.ess(labelled(draws), method="mean")["x"]) == pytest.approx(
        1, abs=0.15
    )
    ratios = ess / (12_000 * (1 - correlation) / (1 + correlation))
    assert 0.85 < np.median(ratios) < 1.05
    assert ratios.std() < 0.3


def test_stuck_chains_fail_and_a_constant_has_no_diagnostics():
    draws = np.zeros((4, 200, 2), np.float32)
    draws[0, :, 0] = 1
    rhat, ess = accumulated(draws).diagnose()
    assert rhat[0] > 100 and ess[0] < 8
    assert np.isnan([rhat[1], ess[1]]).all()


def test_chains_that_pass_states_around_are_not_flattered():
    draws = np.random.default_rng(1).permuted(autoregressive(0.98, (8, 2048, 30)), axis=0)
    running = accumulated(draws, 50)
    exact = draws[..., 0].size * 0.02 / 1.98
    assert np.median(running.diagnose(coupled=True)[1]) < 1.3 * exact


def test_memory_does_not_grow_with_the_draws():
    short, long = (accumulated(autoregressive(0.5, (2, n, 10)), 50) for n in (100, 5000))
    assert [x.nbytes for x in short.state().values()] == [x.nbytes for x in long.state().values()]


@given(count=st.integers(1, 400), chunk=st.integers(1, 40), most=st.integers(1, 30))
def test_the_reservoir_is_bounded_and_spans_the_run(count, chunk, most):
    reservoir, numbers = Reservoir(most), np.arange(count)[None]
    for start in range(0, count, chunk):
        reservoir.add({"x": numbers[:, start : start + chunk]})
        assert len(reservoir.state()["kept.x"]) < 2 * most
    kept = reservoir.arrays()["x"][0]
    assert len(set(kept)) == min(most, count)
    assert np.diff([-1, *kept, count]).max() <= 2 * count / len(kept)
