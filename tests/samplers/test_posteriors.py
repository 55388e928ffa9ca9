"""Every kernel against the prior, a correlated Gaussian and a skewed posterior."""

import jax
import numpy as np
import pytest
from samplers.known import STANDARD_ERRORS, assert_posterior, known, starts

from jaxava import samplers as s

slow = pytest.mark.slow

# Each kernel with the thinning that gives it enough effective draws.
KERNELS = {
    "white walk": (s.RandomWalk(), 20),
    "prior walk": (s.RandomWalk(covariance="prior"), 10),
    "delayed rejection": (s.DelayedRejection(covariance="prior", shrink=0.6), 10),
    "adaptive": (s.AdaptiveMetropolis(), 10),
    "dram": (s.DRAM(covariance="prior"), 10),
    "demc": (s.DEMC(), 10),
    "demcz": (s.DEMCZ(snooker=0.4), 10),
    "pcn": (s.PCN(), 10),
    "mala": (s.MALA(), 10),
    "hmc": (s.HMC(), 1),
    "dense two-stage": (s.HMC(metric="dense", integrator=s.MinimalError()), 1),
    "split, partly refreshed": (
        s.HMC(
            metric="prior",
            integrator=s.GaussianSplit(),
            trajectory=s.FixedSteps(2),
            refreshment=s.PartialRefreshment(persistence=0.6),
        ),
        2,
    ),
    "nuts": (s.NUTS(), 1),
    "cycle": (s.Cycle(kernels=[s.PCN(), s.MALA(metric="prior")]), 4),
    "mixture": (s.KernelMixture(kernels=[s.PCN(), s.RandomWalk()], weights=[3, 1]), 10),
    "even-odd": (s.EvenOddTempering(kernel=s.PCN(), rungs=3), 4),
    "random pairs": (s.RandomPairTempering(kernel=s.PCN(), hot=4, min_temperature=2, pairs=3), 10),
}

# Compilation is nearly all of the cost, so kernels whose parts the others share wait for `slow`.
QUICK = {"prior walk", "dram", "demc", "demcz", "pcn", "hmc", "split, partly refreshed"}


def cases(*names):
    return [pytest.param(name, marks=() if name in QUICK else slow) for name in names]


def run(name, target):
    kernel, thin = KERNELS[name]
    return s.sample(kernel, target, starts(), seed=0, warmup=1000 * thin, draws=2000, thin=thin)


@pytest.mark.parametrize("case", ["prior", "gaussian", "skewed"])
@pytest.mark.parametrize("name", cases(*KERNELS))
def test_recovers_the_posterior(name, case):
    target = known(case)
    result = run(name, target)
    assert result.draws.dtype == np.float32
    assert_posterior(result.draws, target)


@pytest.mark.parametrize(
    "name", cases("white walk", "prior walk", "adaptive", "pcn", "mala", "hmc", "nuts")
)
def test_tunes_to_its_acceptance_rate(name):
    # On a weaker likelihood pCN would stop at independent draws from the prior.
    result = s.sample(KERNELS[name][0], known("sharp"), starts(), seed=0, warmup=2000)
    assert result.diagnostics.acceptance.mean() == pytest.approx(
        KERNELS[name][0].acceptance, abs=0.04
    )


@pytest.mark.parametrize(
    "name", cases("prior walk", "delayed rejection", "demc", "demcz", "pcn", "mala", "hmc", "nuts")
)
def test_tuning_stands_still_after_warmup(name):
    short, long = (
        s.sample(KERNELS[name][0], known("skewed"), starts(), seed=0, warmup=100, draws=draws)
        for draws in (1, 300)
    )
    assert short.report
    jax.tree.map(np.testing.assert_array_equal, short.report, long.report)


@pytest.mark.parametrize("name", cases("adaptive", "dram"))
def test_adaptation_learns_the_covariance_ever_more_slowly(name):
    target = known("gaussian")

    def covariance(steps):
        result = s.sample(KERNELS[name][0], target, starts(), seed=0, warmup=steps, draws=50)
        return result.report["covariance"][0]

    early, late = (np.abs(covariance(n + 250) - covariance(n)).mean() for n in (500, 20000))
    assert 0 < late < early / 5
    np.testing.assert_allclose(covariance(20000).mean(0), target.moments()[1], atol=0.1)


@pytest.mark.parametrize(
    ("name", "densities", "gradients"),
    [
        ("prior walk", 1, 0),
        ("dram", 2, 0),
        pytest.param("mala", 0, 1, marks=slow),
        pytest.param("even-odd", 3, 0, marks=slow),
    ],
)
def test_counts_every_evaluation_under_thinning(name, densities, gradients):
    result = s.sample(KERNELS[name][0], known("prior"), starts(), seed=0, warmup=7, draws=4, thin=5)
    assert (result.diagnostics.densities == 5 * densities).all()
    assert (result.diagnostics.gradients == 5 * gradients).all()
    assert (result.warmup.densities == 7 * densities).all()
    # One more gradient is taken at the start.
    assert (result.warmup.gradients == 8 * gradients).all()


@slow
@pytest.mark.parametrize("name", KERNELS)
def test_double_precision(name, x64):
    target = known("skewed")
    result = run(name, target)
    assert result.draws.dtype == np.float64
    assert_posterior(result.draws, target)


@slow
@pytest.mark.parametrize("name", KERNELS)
def test_invariance(name):
    target = known("skewed")
    worst = s.check_invariance(
        KERNELS[name][0], target, target.draw, seed=0, replicas=1000, warmup=400
    )
    assert worst < STANDARD_ERRORS
