"""The comparison of samplers: its clock, its figures and its verdicts."""

import types

import numpy as np
import numpyro
import pytest
from methods.exact_posteriors import short_gather
from methods.gentle_problem import gentle_model, gentle_posterior
from numpyro import distributions

import jaxava as ja
from jaxava import samplers
from jaxava.methods import Recipe, compare_samplers
from jaxava.methods._comparison import _figures
from jaxava.methods._engine import _loop
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import KernelChains


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """A clock on which every iteration takes a millisecond, so that no test depends on timing."""
    clock = types.SimpleNamespace(now=0.0, process_time=lambda: clock.now, monotonic=lambda: 0.0)
    drive = KernelChains.drive

    def timed(self, key, state, draws, thin):
        clock.now += 1e-3 * draws * thin
        return drive(self, key, state, draws, thin)

    for module in _figures, _loop:
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(KernelChains, "drive", timed)
    return clock


def counts(observed):
    rate = numpyro.sample("rate", distributions.Gamma(2.0, 1.0))
    numpyro.sample("observed", distributions.Poisson(rate), obs=observed)


class Stuck(samplers.Kernel):
    def move(self, key, target, chains, tuning, clock):
        return chains, tuning, samplers.Diagnostics.of(0 * chains.beta)


def test_samplers_are_ranked_on_any_model_unless_they_did_not_converge():
    # The posterior is Gamma(9, 2).
    comparison = compare_samplers(
        counts,
        np.array(7),
        samplers={
            "stuck": Stuck(),
            "walk": Recipe(samplers.RandomWalk()),
            "lazy walk": Recipe(samplers.RandomWalk(), thin=50),
        },
        cpu_seconds=2,
        warmup=200,
        reference={"rate_mean": 4.5, "rate_std": 1.5},
        progress=False,
    )
    table = comparison.table
    assert list(table.index) == ["walk", "lazy walk", "stuck"]
    assert list(table["rank"].fillna(0)) == [1, 2, 0]
    assert list(table["iterations"]) == [2000] * 3
    assert (table["mean_error"] * np.sqrt(table["ess_min"]))[:2].max() < 4
    assert table["ess_min_per_gradient"].isna().all()
    assert "| stuck | not converged |" in str(comparison)
    labels = [label.get_text() for label in comparison.plot().axes[0].get_yticklabels()]
    assert labels == ["walk", "lazy walk", "stuck\n(not converged)"]


@pytest.mark.slow
@pytest.mark.rank_promotion
def test_numpyros_own_kernel_is_a_peer_and_is_left_as_it_was():
    kernel = numpyro.infer.NUTS(counts)
    before = dict(vars(kernel))
    options = {"samplers": [kernel], "chains": 4, "warmup": 100, "cpu_seconds": 0.5}
    for observed in 7, 30:
        reference = {"rate_mean": (2 + observed) / 2, "rate_std": (2 + observed) ** 0.5 / 2}
        row = compare_samplers(
            counts, np.array(observed), reference=reference, progress=False, **options
        ).table.loc["NUTS"]
        assert row["converged"]
        assert row["mean_error"] * np.sqrt(row["ess_min"]) < 4
        assert row["ess_min_per_gradient"] > 0
    assert vars(kernel) == before


def test_an_interval_model_is_judged_on_its_facies_too():
    model = gentle_model()
    gather = short_gather(model)
    probability = gentle_posterior(model, gather).probability
    options = {"samplers": ["pcn"], "cpu_seconds": 10, "warmup": 1000, "progress": False}
    comparison = compare_samplers(
        model, gather, reference={"facies_probability": probability}, **options
    )
    row = comparison.table.loc["pcn"]
    assert row["converged"]
    assert row["facies_error"] < 4 * 0.5 / np.sqrt(row["ess_min"])
    course = comparison.summary["checkpoint_rhat"][0]
    assert course[-1] < course[0]
    with pytest.raises(ja.InputError, match=r"'facies_probability' of shape \(6, 3\)"):
        compare_samplers(model, gather, reference={"facies_probability": probability.T}, **options)


def test_the_phases_are_timed_apart_and_thinned_draws_stay_evenly_spaced(clock, monkeypatch):
    class Counter(Chains):
        count = 1

        def start(self, key, warmup):
            clock.now += 7
            return 0

        def warm_up(self, key, state, done, total):
            clock.now += 0.5
            return state, done + total // 4

        def advance(self, key, state, draws, thin):
            numbers = state + thin * np.arange(1, draws + 1)
            clock.now += 0.01 * draws * thin
            return numbers[-1], numbers[None]

        def statistics(self, state):
            return {}

    monkeypatch.setattr(_figures, "_DRAWS_KEPT", (100, 100))
    run = _figures.run_for(Counter(), _figures.jax.random.key(0), 100, 5.0, 1)
    assert (run.compile_seconds, run.warmup_seconds) == pytest.approx((7, 2))
    assert run.sampling_seconds == pytest.approx(5, abs=0.01 * run.thin)
    assert run.thin > 1
    assert set(np.diff(run.draws[0])) == {run.thin}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samplers": "hmc"}, "give a list"),
        ({"samplers": ["hmc", "hmc"]}, "label them in a dictionary"),
        ({"samplers": ["default"]}, "needs an IntervalModel"),
        ({"samplers": ["aleardi-2018"]}, "give it an IntervalModel"),
        ({"samplers": [numpyro.infer.NUTS(lambda: None)]}, "not built on the model"),
        ({"samplers": ["hmc"], "cpu_seconds": 0}, "cpu_seconds is 0"),
        ({"samplers": ["hmc"], "reference": {"slope_mean": 1}}, "none of the quantities rate"),
        ({"samplers": ["hmc"], "reference": {"rate_mean": 1}}, "needs 'rate_std'"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ja.InputError, match=message):
        compare_samplers(counts, np.array(7), progress=False, **options)
