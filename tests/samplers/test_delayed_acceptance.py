import jax
import jax.numpy as jnp
import numpy as np
import pytest
from samplers.known import assert_mean, assert_posterior, known
from scipy import special

from jaxava import samplers
from jaxava.samplers._delayed_acceptance import delayed_acceptance
from jaxava.samplers._hmc import hamiltonian_step


def step(key, position, context):
    """HMC on a surrogate that is a shifted, wider Gaussian with no skew."""
    surrogate, step_size = context

    def log_density(position):
        return -jnp.sum(surrogate.whiten(position - surrogate.mean) ** 2) / 2

    return hamiltonian_step(
        key, log_density, position, metric=surrogate, step_size=step_size, steps=2
    )


def run(surrogate, log_weight, positions, iterations):
    context, weights, draws = (surrogate, jnp.asarray(0.5)), None, []
    for key in jax.random.split(jax.random.key(0), iterations):
        positions, weights, *_ = delayed_acceptance(
            step, log_weight, key, positions, context, steps=2, log_weights=weights
        )
        draws.append(positions)
    return np.stack(draws, axis=1)


@pytest.mark.parametrize("name", ["skewed", pytest.param("prior", marks=pytest.mark.slow)])
def test_a_biased_surrogate_gives_the_exact_posterior(name):
    target = known(name)
    centre, factor, slant = map(np.asarray, (target.centre, target.factor, target.slant))
    shifted, calls = centre + factor @ [0.4, -0.4, 0.3], []

    def log_weight(position):
        calls.append(type(position))
        exact, rough = (np.linalg.solve(factor, position - at) for at in (centre, shifted))
        skew = special.log_expit(slant @ (position - centre))
        return skew - exact @ exact / 2 + rough @ rough / 2 / 1.2**2

    surrogate, starts = samplers.Gaussian(shifted, 1.2 * factor), np.tile(centre, (4, 1))
    draws = run(surrogate, log_weight, starts, 700)[:, 20:]
    assert_posterior(draws, target)
    assert calls == [np.ndarray] * 4 * 701
    with pytest.raises(AssertionError):
        assert_mean(draws, shifted)


def test_chains_leave_and_then_avoid_where_the_exact_model_fails():
    surrogate = samplers.Gaussian(np.zeros(3), np.eye(3))
    draws = run(surrogate, lambda x: np.nan if x[0] < 0 else 0.0, np.full((4, 3), -2.0), 400)
    assert draws[:, 30:, 0].min() > 0
    assert_mean(draws[:, 30:], [np.sqrt(2 / np.pi), 0, 0])
