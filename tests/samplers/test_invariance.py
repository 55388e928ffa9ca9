import jax
import jax.numpy as jnp
import pytest
from samplers.known import STANDARD_ERRORS, known

from jaxava import samplers as s

TARGET = known("skewed")


class Drifting(s.ChainKernel):
    """An off-centre proposal, which is right only with all of its Hastings term."""

    hastings: jax.Array | None = None
    size: jax.Array | None = None

    def move_chain(self, key, target, chain, tuning, clock):
        noise_key, accept_key = jax.random.split(key)
        white = jax.random.normal(noise_key, (3,)) + 0.1
        proposal = chain.position + self.size * white
        hastings = -self.hastings * 0.2 * white.sum()
        chain, diagnostics = s.metropolis_step(
            accept_key, target, chain, proposal, log_hastings=hastings
        )
        return chain, tuning, diagnostics


def check(hastings, size=0.5):
    kernel = Drifting(hastings=jnp.array(hastings), size=jnp.array(size))
    return s.check_invariance(kernel, TARGET, TARGET.draw, seed=0, warmup=0)


def test_passes_a_right_kernel():
    assert check(1.0) < STANDARD_ERRORS


@pytest.mark.parametrize("hastings", [0.0, -1.0, 0.5])
def test_fails_a_missing_reversed_or_halved_hastings_term(hastings):
    with pytest.raises(AssertionError, match="does not leave the target invariant"):
        check(hastings)


def test_fails_a_kernel_that_stands_still():
    with pytest.raises(AssertionError, match="never moved"):
        check(1.0, size=0.0)


class Lopsided(s.Integrator):
    def step(self, dynamics, phase, step_size):
        return dynamics.drift(dynamics.kick(phase, step_size), step_size)


@pytest.mark.slow
def test_fails_an_irreversible_integrator():
    # This scheme is leapfrog but for a half kick at each end, which long trajectories dilute.
    kernel = s.HMC(integrator=Lopsided(), trajectory=s.FixedSteps(1), metric="prior")
    with pytest.raises(AssertionError, match="does not leave the target invariant"):
        s.check_invariance(kernel, TARGET, TARGET.draw, seed=0, warmup=50)
