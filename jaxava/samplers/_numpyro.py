"""NumPyro's kernel interface, on top of the pure `start` and `step`.

The kernel keeps nothing of a run: each call builds the target from the arguments it is given, so
new data is never sampled with an old posterior.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PRNGKeyArray, PyTree
from numpyro.infer.mcmc import MCMCKernel

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._model import ModelTarget, SiteValues
from jaxava.samplers._target import Chain, State, Target, check_starts
from jaxava.samplers._trees import take


class MCMCState(NamedTuple):
    """The fields before `state` may be named in `extra_fields`."""

    z: SiteValues
    potential_energy: Array
    accept_prob: Array
    non_finite: Array
    densities: Array
    gradients: Array
    # NumPyro's summary and ArviZ's plots look for failed trajectories under this name.
    diverging: Array
    state: State
    rng_key: PRNGKeyArray
    # NumPyro replaces `rng_key` to resume, perhaps on new data; this copy shows that it did.
    last_key: Array


class NumPyroKernel(eqx.Module, MCMCKernel):
    """Vectorised chains are one population. Under any other chain method each chain is its own."""

    model: Callable[..., Any] | None = None

    def __check_init__(self) -> None:
        if self.model is not None and not callable(self.model):
            raise InputError(
                f"{type(self).__name__} was given a {type(self.model).__name__} as its model; give "
                "a NumPyro model or nothing there, and options and inner kernels by keyword"
            )

    @abstractmethod
    def start(
        self, key: PRNGKeyArray, target: Target, positions: PyTree, *, warmup: ArrayLike = 0
    ) -> State: ...

    @abstractmethod
    def step(
        self, key: PRNGKeyArray, state: State, target: Target
    ) -> tuple[State, Diagnostics]: ...

    @property
    def sample_field(self) -> str:
        return "z"

    @property
    def default_fields(self) -> tuple[str, ...]:
        return ("z", "accept_prob", "non_finite", "diverging")

    def init(
        self,
        rng_key: PRNGKeyArray,
        num_warmup: int,
        init_params: SiteValues | None,
        model_args: tuple,
        model_kwargs: dict[str, Any] | None,
    ) -> MCMCState:
        """NumPyro's entry point. `init_params` are unconstrained, as for its own kernels."""
        target = self._target(model_args, model_kwargs)
        arguments = (rng_key, jnp.asarray(num_warmup), init_params)
        try:
            state = _initialise(self, target, *arguments)
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError):
            # The model needs its arguments' values, which NumPyro allows: compile them in.
            state = jax.jit(lambda *rest: _first_state(self, target, *rest))(*arguments)
        check_starts(state.state.chains)
        return state

    def sample(
        self, state: MCMCState, model_args: tuple, model_kwargs: dict[str, Any] | None
    ) -> MCMCState:
        """NumPyro's name for one step."""
        target, keys = self._target(model_args, model_kwargs), _typed(state.rng_key)
        resumed = (jax.random.key_data(keys) != state.last_key).any()
        inner = jax.lax.cond(
            resumed, lambda s: _evaluate_again(s, target), lambda s: s, state.state
        )
        key, keys = _split(keys)
        return _expose(*self.step(key, inner, target), keys)

    def postprocess_fn(
        self, model_args: tuple, model_kwargs: dict[str, Any] | None
    ) -> Callable[[SiteValues], SiteValues]:
        """NumPyro's map from a position to the values of the sites."""
        target = self._target(model_args, model_kwargs)
        return lambda position: target.quantities(position)

    def _target(self, args: tuple, kwargs: dict[str, Any] | None) -> ModelTarget:
        if self.model is None:
            name = type(self).__name__
            raise InputError(f"{name} has no model; give it to the outermost kernel: {name}(model)")
        return ModelTarget(self.model, *args, **(kwargs or {}))


def _first_state(
    kernel: NumPyroKernel,
    target: ModelTarget,
    keys: PRNGKeyArray,
    warmup: Array,
    given: SiteValues | None,
) -> MCMCState:
    key, keys = _split(_typed(keys))
    draw_key, start_key = jax.random.split(key)
    positions = target.draw_positions(draw_key, keys.size)
    for name, value in (given or {}).items():
        if name not in positions:
            raise InputError(f"init_params names {name!r}; the latent sites are {list(positions)}")
        drawn = positions[name]
        if jnp.shape(value) != (shape := keys.shape + drawn.shape[1:]):
            raise InputError(
                f"init_params[{name!r}] has shape {jnp.shape(value)}; give unconstrained values "
                f"of shape {shape}"
            )
        positions[name] = jnp.asarray(value, drawn.dtype).reshape(drawn.shape)
    state = kernel.start(start_key, target, positions, warmup=warmup)
    return _expose(state, Diagnostics.of(jnp.zeros(keys.size)), keys)


_initialise = eqx.filter_jit(_first_state)


def _typed(keys: Array) -> PRNGKeyArray:
    typed = jnp.issubdtype(keys.dtype, jax.dtypes.prng_key)
    return keys if typed else jax.random.wrap_key_data(keys)


def _split(keys: PRNGKeyArray) -> tuple[PRNGKeyArray, PRNGKeyArray]:
    """A key to use now, and new keys in the shape of the old."""
    fresh = jax.random.split(keys.ravel()[0], keys.size + 1)
    return fresh[0], fresh[1:].reshape(keys.shape)


def _expose(state: State, diagnostics: Diagnostics, keys: PRNGKeyArray) -> MCMCState:
    diverging = (diagnostics.non_finite > 0) & (diagnostics.gradients > 0)
    fields = (state.chains.position, -state.chains.log_density, *diagnostics, diverging)
    data = jax.random.key_data(keys)
    return MCMCState(*(fields if keys.ndim else take(fields, 0)), state, keys, data)


def _evaluate_again(state: State, target: Target) -> State:
    """Recompute the densities of all chains, the hot ones inside the tuning included."""

    def evaluate(node: Any) -> Any:
        if not isinstance(node, Chain):
            return node
        at = lambda position, beta: Chain.at(target, position, beta)  # noqa: E731
        for _ in node.beta.shape:
            at = jax.vmap(at)
        return at(node.position, node.beta)

    return jax.tree.map(evaluate, state, is_leaf=lambda node: isinstance(node, Chain))
