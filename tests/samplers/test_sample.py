import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samplers.known import Custom, assert_mean, known, standard_normal, starts

from jaxava import samplers as s
from jaxava._errors import InputError, InputWarning

WALK = s.RandomWalk(covariance="prior")


def test_the_seed_fixes_the_result_and_progress_counts_steps():
    calls = []

    def run(seed, progress=False):
        options = {"warmup": 300, "draws": 260, "thin": 2, "progress": progress}
        return s.sample(WALK, known("skewed"), starts(), seed=seed, **options).draws

    np.testing.assert_array_equal(run(0, lambda at: calls.append(at[:2])), run(0))
    assert (run(0) != run(1)).all()
    assert calls == [(250, 820), (300, 820), (800, 820), (820, 820)]


def walled(position):
    return jnp.where(position[0] < 0, jnp.nan, jnp.where(position[1] < 0, jnp.inf, 0.0))


@pytest.mark.parametrize(
    "kernel",
    [
        s.DelayedRejection(),
        *(
            pytest.param(k, marks=pytest.mark.slow)
            for k in (s.RandomWalk(), s.DEMC(), s.DEMCZ(), s.MALA(), s.HMC(), s.NUTS())
        ),
    ],
    ids=lambda kernel: type(kernel).__name__,
)
def test_non_finite_densities_are_rejected_and_counted_from_equal_starts(kernel):
    result = s.sample(kernel, Custom(standard_normal, walled), np.ones((8, 2)), seed=0, thin=5)
    assert (result.draws >= 0).all()
    assert result.diagnostics.non_finite.sum() > 0
    assert_mean(result.draws, np.sqrt(2 / np.pi))


@given(log_best=st.floats(-12, 12), goal=st.floats(0.2, 0.8))
def test_the_step_size_is_found_from_any_guess(log_best, goal):
    assert search(log_best, goal) == pytest.approx(goal, abs=0.01)


@jax.jit
def search(log_best, goal):
    def acceptance(log_size):
        return jax.nn.sigmoid(2 * (log_best - log_size))

    def update(_, step):
        return step.update(acceptance(step.log_size), goal, True)

    return acceptance(jax.lax.fori_loop(0, 300, update, s.StepSize.start(1.0)).log_average)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kernel",
    [s.HMC(metric="prior"), s.DRAM(), s.EvenOddTempering(kernel=s.PCN()), s.HMC(metric="dense")],
    ids=["prior HMC", "DRAM", "tempered pCN", "dense HMC"],
)
def test_exports_for_a_gpu_with_full_precision_products(kernel):
    class Plain(Custom):
        def gaussian_prior(self):
            return known("prior").gaussian_prior()

    target, key = Plain(standard_normal), jax.random.key(0)
    state = eqx.filter_jit(kernel.start)(key, target, starts())
    step = jax.jit(lambda key, state: kernel.step(key, state, target))
    text = jax.export.export(step, platforms=["cuda"])(key, state).mlir_module()
    products = [line for line in text.splitlines() if "dot_general" in line and "stablehlo" in line]
    assert products
    assert all("HIGHEST" in line for line in products)


def test_too_few_chains_for_differential_evolution_warn():
    with pytest.warns(InputWarning, match="cannot span 6 unknowns"):
        jax.eval_shape(
            lambda key: s.DEMC().start(key, Custom(standard_normal), np.ones((4, 6))),
            jax.random.key(0),
        )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: s.RandomWalk(covariance="dense"), "'white', 'prior' or a Gaussian"),
        (lambda: s.RandomWalk(acceptance=23.4), "acceptance"),
        (lambda: s.DRAM(shrink=2), "shrink"),
        (lambda: s.DRAM(delay=0), "delay"),
        (lambda: s.DEMCZ(archive=2), "archive"),
        (lambda: s.HMC(integrator=s.Leapfrog), "instance of Integrator"),
        (lambda: s.HMC(metric=np.eye(2)), "metric"),
        (lambda: s.FixedSteps(0), "steps"),
        (lambda: s.Cycle(kernels=[]), "one kernel or more"),
        (lambda: s.KernelMixture(kernels=[WALK], weights=[1, 2]), "one for each kernel"),
        (lambda: s.EvenOddTempering(WALK), "inner kernels by keyword"),
        (lambda: s.EvenOddTempering(rungs=1), "rungs"),
        (lambda: s.RandomPairTempering(min_temperature=600), "temperatures run from"),
        (lambda: s.Gaussian(np.zeros(2), np.ones(3)), "shape"),
        (lambda: s.Gaussian(np.zeros(2), np.ones((2, 2))), "lower Cholesky factor"),
        (lambda: s.Gaussian(np.zeros(2), 0.0), "positive"),
    ],
)
def test_refuses_bad_options(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"positions": None}, "give positions"),
        ({"chains": 4}, "positions hold 8"),
        ({"populations": 3}, "equal populations"),
        ({"warmup": -1}, "warmup"),
        ({"target": standard_normal}, "instance of Target"),
        ({"target": Custom(standard_normal)}, "declares no Gaussian prior"),
        ({"target": Custom(lambda position: position)}, "sum each to a scalar"),
        ({"positions": starts().astype(int)}, "floating-point"),
        ({"positions": np.r_[starts(7), np.full((1, 3), np.nan)]}, r"chains \[7\] start"),
        ({"kernel": s.RandomWalk(covariance=s.Gaussian(np.zeros(2), 1.0))}, "3 continuous values"),
    ],
)
def test_refuses_a_bad_run(change, message):
    arguments = {"kernel": WALK, "target": known("prior"), "positions": starts(), "seed": 0}
    with pytest.raises(InputError, match=message):
        s.sample(**arguments | change)
