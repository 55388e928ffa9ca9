import arviz as az
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from jaxava.results import autocorrelation, rhat_and_ess
from jaxava.results._diagnostics import joint_ess
from jaxava.results._summaries import diagnose_draws, label_draws


def autoregressive(seed, memory, shape=(4, 301, 3)):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=shape), axis=1)


@given(st.integers(0, 1000), st.floats(-0.5, 0.995), st.floats(0, 2))
def test_agrees_with_arviz_on_skewed_tied_and_disagreeing_chains(seed, memory, offset):
    draws = autoregressive(seed, memory)
    draws[0] += offset
    draws[..., 1] = np.exp(draws[..., 1] / 5)
    draws[..., 2] = draws[..., 2].round()
    dataset = xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})
    rhat, ess = rhat_and_ess(draws)
    np.testing.assert_allclose(rhat, az.rhat(dataset)["x"], rtol=1e-6)
    np.testing.assert_allclose(ess, az.ess(dataset)["x"], rtol=0.01)


def test_autocorrelation_of_an_autoregression():
    curve = autocorrelation(autoregressive(0, 0.7, (4, 20_000)), lags=6)
    np.testing.assert_allclose(curve, 0.7 ** np.arange(6), atol=0.02)


def test_shuffling_states_among_chains_fools_the_usual_ess_but_not_the_joint_one():
    draws = autoregressive(0, 0.9, (16, 8000))
    shuffled = np.random.default_rng(1).permuted(draws, axis=0)
    true_size = draws.size * (1 - 0.9) / (1 + 0.9)
    assert rhat_and_ess(shuffled)[1] > 5 * true_size
    assert joint_ess(shuffled) == pytest.approx(true_size, rel=0.3)


def test_a_constant_has_no_figures():
    assert np.isnan(rhat_and_ess(np.full((4, 50), 0.1))).all()


@pytest.mark.parametrize("quick", [True, False])
def test_the_worst_figures_see_one_chain_stuck_in_a_facies_and_any_nan(quick):
    rng = np.random.default_rng(0)
    quantities = {name: rng.normal(10, 1, (8, 400, 5)) for name in ("vp", "vs", "rho")}
    facies = rng.integers(0, 2, (8, 400, 5))

    def worst():
        draws = label_draws(quantities, facies, np.arange(5.0))
        return float(diagnose_draws(draws, ["a", "b", "c"], quick=quick)["rhat_max"])

    assert worst() < 1.01
    facies[3, :, 2] = 2
    assert worst() > 2
    facies[3, :, 2] = facies[4, :, 2]
    quantities["vs"][0, 0, 0] = np.nan
    assert worst() == np.inf
