import jax
import jax.numpy as jnp
import numpy as np
import pytest
from samplers.known import Custom, assert_mean
from scipy import special, stats

from jaxava import samplers as s

WEIGHTS, CENTRES, WIDTHS = np.array([0.2, 0.8]), np.array([-6.0, 9.0]), np.array([0.5, 0.25])
PRIOR_WIDTH = 8.0


def two_modes(position):
    terms = jax.scipy.stats.norm.logpdf(position, CENTRES, WIDTHS)
    return jax.nn.logsumexp(terms + np.log(WEIGHTS))


MODES = Custom(lambda position: -0.5 * (position / PRIOR_WIDTH) ** 2, two_modes)
EVIDENCE = WEIGHTS * stats.norm.pdf(CENTRES, 0, np.hypot(WIDTHS, PRIOR_WIDTH))
UPPER = EVIDENCE[1] / EVIDENCE.sum()


def from_the_lower_mode(kernel, chains=8, thin=5):
    positions = np.full(chains, CENTRES[0])
    return s.sample(kernel, MODES, positions, seed=0, warmup=400 * thin, draws=1000, thin=thin)


@pytest.mark.slow
def test_the_modes_are_too_far_apart_without_tempering():
    assert (from_the_lower_mode(s.MALA()).draws < 0).all()


@pytest.mark.parametrize(
    "kernel",
    [
        s.RandomWalk(),
        *(pytest.param(k, marks=pytest.mark.slow) for k in (s.HMC(), s.MALA(), s.DEMC(), s.DRAM())),
    ],
    ids=lambda kernel: type(kernel).__name__,
)
def test_even_odd_recovers_the_weights_and_evens_the_ladder(kernel):
    result = from_the_lower_mode(s.EvenOddTempering(kernel=kernel, rungs=6))
    assert_mean(result.draws > 0, UPPER)
    report = jax.tree.map(lambda value: value[0], result.report)
    assert report["temperature"][0] == 1
    assert report["temperature"][-1] == np.inf
    assert (np.diff(report["temperature"]) > 0).all()
    assert np.ptp(report["swap_rate"]) < 0.1
    # Syed and others' rate assumes independent draws at each rung, so it bounds ours.
    rejection = 1 - report["swap_rate"]
    ideal = 8 * 5000 / (2 + 2 * np.sum(rejection / (1 - rejection)))
    assert 0.4 * ideal < report["round_trips"] < 1.1 * ideal


def test_random_pairs_recover_the_weights_with_twenty_of_forty_chains_cold():
    result = from_the_lower_mode(s.RandomPairTempering(kernel=s.MALA(metric="white")), 20, thin=50)
    assert result.draws.shape == (20, 1000)
    assert_mean(result.draws > 0, UPPER)
    assert (result.diagnostics.gradients.sum(0) >= 40 * 50).all()
    expected = np.r_[np.ones(20), np.geomspace(10, 500, 20)]
    np.testing.assert_allclose(result.report["temperature"][0], expected, rtol=1e-5)
    assert ((result.report["swap_rate"] > 0) & (result.report["swap_rate"] < 1)).all()
    assert result.report["round_trips"] > 0


class Relabel(s.ChainKernel):
    @property
    def moves_discrete(self):
        return True

    def move_chain(self, key, target, chain, tuning, clock):
        proposal = chain.position | {"label": 1 - chain.position["label"]}
        chain, diagnostics = s.metropolis_step(key, target, chain, proposal)
        return chain, tuning, diagnostics


@pytest.mark.slow
@pytest.mark.parametrize("continuous", [s.DEMC(), s.HMC()], ids=["DEMC", "HMC"])
def test_tempers_a_population_with_a_discrete_part(continuous):
    def prior(position):
        label = position["label"]
        return jnp.log(jnp.array([0.7, 0.3]))[label] - 0.5 * (position["value"] - 2 * label) ** 2

    target = Custom(prior, lambda position: -0.5 * ((position["value"] - 1.5) / 0.2) ** 2)
    kernel = s.RandomPairTempering(kernel=s.Cycle(kernels=[continuous, Relabel()]), pairs=10)
    positions = {"label": np.zeros(20, int), "value": np.linspace(-1, 1, 20)}
    result = s.sample(kernel, target, positions, seed=0, draws=3000)
    odds = np.log([0.7, 0.3]) + stats.norm.logpdf(1.5, [0, 2], np.hypot(1, 0.2))
    assert_mean(result.draws["label"], special.softmax(odds)[1])
