"""BlackJAX's NUTS behind NumPyro's kernel interface, so that it can be compared as a peer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import blackjax
import jax
import jax.numpy as jnp
from numpyro.infer.mcmc import MCMCKernel
from numpyro.infer.util import initialize_model, potential_energy


class State(NamedTuple):
    z: dict[str, jax.Array]
    inner: Any
    parameters: dict[str, jax.Array]
    rng_key: jax.Array
    accept_prob: jax.Array
    num_steps: jax.Array


class BlackjaxNUTS(MCMCKernel):
    """At its defaults. Its window adaptation is one call, which is timed with the compilation."""

    sample_field = "z"

    def __init__(self, model: Callable[..., None], adaptation: int) -> None:
        self.model, self._adaptation = model, adaptation

    def init(self, key: jax.Array, warmup: int, _: None, args: tuple, kwargs: dict) -> State:
        start_key, adapt_key, key = jax.random.split(key, 3)
        start = initialize_model(start_key, self.model, model_args=args, model_kwargs=kwargs)
        window = blackjax.window_adaptation(blackjax.nuts, self._log_density(args, kwargs))
        (inner, parameters), _ = window.run(adapt_key, start.param_info.z, self._adaptation)
        return State(inner.position, inner, parameters, key, jnp.zeros(()), jnp.zeros((), int))

    def sample(self, state: State, args: tuple, kwargs: dict) -> State:
        step_key, key = jax.random.split(state.rng_key)
        nuts = blackjax.nuts(self._log_density(args, kwargs), **state.parameters)
        inner, info = nuts.step(step_key, state.inner)
        figures = info.acceptance_rate, info.num_integration_steps
        return State(inner.position, inner, state.parameters, key, *figures)

    def _log_density(self, args: tuple, kwargs: dict) -> Callable[[Any], jax.Array]:
        return lambda position: -potential_energy(self.model, args, kwargs, position)
