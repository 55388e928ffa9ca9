import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samplers.known import Custom, assert_mean, known, standard_normal, starts

from jaxava import samplers as s
from jaxava._errors import InputError
from jaxava.samplers._driver import advance
from jaxava.samplers._hmc import hamiltonian_step

INTEGRATORS = [s.Leapfrog(), s.MinimalError(), s.GaussianSplit()]
TARGET = known("skewed")
PRIOR = TARGET.gaussian_prior()


def posterior(position):
    return sum(TARGET.log_terms(position))


@eqx.filter_jit
def fly(integrator, density, position, momentum, size, steps):
    dynamics = s.Dynamics(density, PRIOR)
    start = dynamics.at(position, momentum)
    end = jax.lax.fori_loop(0, steps, lambda _, at: integrator.step(dynamics, at, size), start)
    return end, dynamics.energy(end) - dynamics.energy(start)


def phase(seed):
    white = np.random.default_rng(seed).normal(size=(2, 3))
    return PRIOR.mean + PRIOR.colour(white[0]), PRIOR.colour_gradient(white[1])


@pytest.mark.parametrize("integrator", INTEGRATORS, ids=repr)
@given(seed=st.integers(0, 1000), size=st.floats(0.01, 0.15))
def test_integrators_are_reversible(integrator, seed, size):
    position, momentum = phase(seed)
    options = (np.array(size), np.array(5))
    end, _ = fly(integrator, posterior, position, momentum, *options)
    back, _ = fly(integrator, posterior, end.position, -end.momentum, *options)
    np.testing.assert_allclose(back.position, position, atol=1e-3)
    np.testing.assert_allclose(-back.momentum, momentum, atol=1e-3)


def test_integrators_reach_second_order_and_two_stages_beat_one_at_equal_cost():
    def error(integrator, steps):
        options = (np.array(1 / steps), np.array(steps))
        return np.mean([abs(fly(integrator, posterior, *phase(i), *options)[1]) for i in range(40)])

    for integrator in INTEGRATORS:
        assert error(integrator, 8) / error(integrator, 16) > 3
    assert error(s.MinimalError(), 8) < error(s.Leapfrog(), 16)


def test_the_split_moves_the_prior_exactly():
    position, momentum = phase(0)
    quarter = (np.array(np.pi / 2), np.array(2))
    end, error = fly(s.GaussianSplit(), TARGET.log_prior, position, momentum, *quarter)
    np.testing.assert_allclose(end.position, 2 * PRIOR.mean - position, atol=1e-4)
    assert abs(error) < 1e-4


@given(seed=st.integers(0, 1000), dense=st.booleans())
def test_a_gaussian_agrees_with_its_covariance_matrix(seed, dense):
    rng = np.random.default_rng(seed)
    diagonal, vector = rng.uniform(0.5, 2, 3), rng.normal(size=3)
    factor = np.diag(diagonal) + dense * np.tril(rng.uniform(-1, 1, (3, 3)), -1)
    gaussian, covariance = s.Gaussian(np.zeros(3), factor if dense else diagonal), factor @ factor.T
    close = {"atol": 1e-4, "rtol": 1e-4}
    np.testing.assert_allclose(gaussian.velocity(vector), covariance @ vector, **close)
    np.testing.assert_allclose(gaussian.apply_precision(covariance @ vector), vector, **close)
    np.testing.assert_allclose(
        gaussian.kinetic_energy(vector), vector @ covariance @ vector / 2, **close
    )


class RowMetric(s.Metric):
    mass: jax.Array

    def draw_momentum(self, key):
        return jnp.sqrt(self.mass) * jax.random.normal(key, (2, 3))

    def velocity(self, momentum):
        return momentum / self.mass


ROWS = RowMetric(jnp.array([[1.0], [4.0]]))


def log_of_gamma(position):
    return jnp.sum(3 * position - jnp.exp(position))


def test_one_transition_samples_an_array_with_a_custom_metric():
    def step(key, position, metric):
        position, diagnostics = hamiltonian_step(
            key, log_of_gamma, position, metric=metric, step_size=0.4, steps=3
        )
        return position, (position, diagnostics)

    _, (draws, diagnostics) = advance(
        step, jax.random.key(0), jnp.ones((8, 2, 3)), ROWS, draws=1500
    )
    assert_mean(np.exp(draws[:, 100:]), 3.0)
    assert (diagnostics.gradients == 4).all()


@pytest.mark.slow
def test_the_kernel_takes_a_metric_in_the_shape_of_the_position():
    result = s.sample(s.HMC(metric=ROWS), Custom(log_of_gamma), jnp.ones((8, 2, 3)), seed=0)
    assert_mean(np.exp(result.draws), 3.0)


def test_a_non_finite_energy_is_rejected_and_counted():
    @jax.jit
    def step(bad):
        return hamiltonian_step(
            jax.random.key(0),
            lambda x: jnp.where((x == 0).all(), 0.0, bad),
            jnp.zeros(2),
            metric=s.Gaussian(jnp.zeros(2), 1.0),
            step_size=0.1,
            steps=2,
        )

    for bad in (np.nan, np.inf, -np.inf):
        position, diagnostics = step(bad)
        assert not position.any()
        assert (diagnostics.acceptance, diagnostics.non_finite) == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["diagonal", "dense"])
def test_the_metric_is_learnt_across_six_orders_of_magnitude(metric):
    scales = np.geomspace(1e-3, 1e3, 20)
    target = Custom(lambda position: standard_normal(position / scales - 5))
    positions = scales * np.random.default_rng(0).normal(5, 2, (8, 20))
    result = s.sample(s.HMC(metric=metric), target, positions, seed=0)
    scale = result.report["metric_scale"][0]
    np.testing.assert_allclose(np.diag(scale) if metric == "dense" else scale, scales, rtol=0.05)
    assert_mean((result.draws / scales - 5) ** 2, 1.0)


@pytest.mark.slow
def test_the_length_grows_to_cross_the_widest_direction():
    scales = np.array([1.0, 1.0, 30.0])
    target = Custom(lambda position: standard_normal(position / scales))
    runs = [s.sample(s.HMC(metric="white"), target, starts(), seed=seed) for seed in range(24)]
    times = np.array([x.diagnostics.gradients.mean() * x.report["step_size"].mean() for x in runs])
    # On a Gaussian the criterion peaks at a mean time of 1.1 standard deviations. It has lower
    # peaks beyond, on which about a third of the runs settle, so one run would prove nothing.
    assert times.min() / 30 > 0.7 and np.mean(times / 30 < 1.6) > 1 / 3
    assert_mean((runs[0].draws / scales) ** 2, 1.0, least_ess=1000)


def test_refuses_a_metric_that_does_not_fit():
    options = {"metric": ROWS, "step_size": 0.1, "steps": 1}
    with pytest.raises(InputError, match=r"momenta of shape \(2, 3\)"):
        hamiltonian_step(jax.random.key(0), standard_normal, jnp.zeros(6), **options)
    with pytest.raises(InputError, match="cannot rotate under a RowMetric"):
        hamiltonian_step(
            jax.random.key(0),
            standard_normal,
            jnp.zeros((2, 3)),
            integrator=s.GaussianSplit(),
            **options,
        )
    with pytest.raises(InputError, match="NUTS cannot whiten"):
        s.NUTS(metric=ROWS)
