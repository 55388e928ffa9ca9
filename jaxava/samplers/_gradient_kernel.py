"""What the kernels that follow gradients share: a metric, step sizes and the last gradient."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, PyTree

from jaxava._checks import check_choice, check_fraction
from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._metric_fit import MetricMoments
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Clock, Target, fitted_gaussian
from jaxava.samplers._trees import flatten, flatten_each, map_chains

# The fractions of warm-up at which the metric is refitted. The rest settles the step size.
_WINDOW_ENDS = (0.04, 0.1, 0.2, 0.4, 0.75)
# Steps after a window's end in which a kernel that a mixture passed over may still refit.
_GRACE = 10


class Footing(NamedTuple):
    """What a transition is given besides the chains."""

    metric: Metric
    step_sizes: Array
    gradients: Array
    coldest: Array
    new_metric: Array


class Tuning(NamedTuple):
    gaussian: Gaussian | None
    moments: MetricMoments | None
    window: Array
    new_metric: Array
    step: StepSize
    gradients: Array
    # The chains that the gradients belong to. A plain tuple, as it must not be refreshed.
    evaluated: tuple
    own: PyTree


def tempered_density(target: Target, chain: Chain) -> Callable[[Array], tuple[Array, Chain]]:
    """The log density of one chain's flat continuous position, and the chain there."""
    restore = flatten(chain.position)[1]

    def log_density(vector: Array) -> tuple[Array, Chain]:
        moved = Chain.at(target, restore(vector), chain.beta)
        return moved.log_density, moved

    return log_density


class GradientKernel(Kernel):
    """The coldest chains fit one metric for all, and each chain tunes its own step size."""

    _: KW_ONLY
    metric: Metric | Literal["diagonal", "dense", "prior", "white"] = "diagonal"
    acceptance: float = 0.8

    def __check_init__(self) -> None:
        check_choice("metric", self.metric, ("diagonal", "dense", "prior", "white"), Metric)
        check_fraction("acceptance", self.acceptance)

    @property
    def _longest_step(self) -> float:
        return float("inf")

    def _prepare_own(self, vectors: Array) -> PyTree:
        return ()

    @abstractmethod
    def _transition(
        self,
        key: PRNGKeyArray,
        target: Target,
        chains: Chain,
        footing: Footing,
        own: PyTree,
        clock: Clock,
    ) -> tuple[Chain, Array, PyTree, Diagnostics]:
        """The new chains, their gradients, the kernel's own tuning and the diagnostics."""

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> Tuning:
        vectors = flatten_each(chains.position)
        count, size = vectors.shape
        gaussian = moments = None
        if isinstance(self.metric, str) and self.metric in ("diagonal", "dense"):
            ones = jnp.ones(size, vectors.dtype)
            gaussian = Gaussian(vectors.mean(0), jnp.diag(ones) if self.metric == "dense" else ones)
            moments = MetricMoments.empty(gaussian)
        elif isinstance(self.metric, str | Gaussian):
            gaussian = fitted_gaussian(self.metric, target, vectors[0])
        nowhere = chains._replace(beta=jnp.full_like(chains.beta, -1))
        return Tuning(
            gaussian=gaussian,
            moments=moments,
            window=jnp.zeros((), jnp.int32),
            new_metric=jnp.array(True),
            step=StepSize.start(0.5 / size**0.25, (count,)),
            gradients=jnp.zeros_like(vectors),
            evaluated=tuple(nowhere),
            own=self._prepare_own(vectors),
        )

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: Tuning, clock: Clock
    ) -> tuple[Chain, Tuning, Diagnostics]:
        gradients, spent = _current_gradients(target, chains, tuning)
        metric = tuning.gaussian or _flat_metric(self.metric, key, gradients[0])
        coldest = chains.beta == chains.beta.max()
        sizes = tuning.step.size(clock).astype(gradients.dtype)
        footing = Footing(metric, sizes, gradients, coldest, tuning.new_metric)
        chains, gradients, own, diagnostics = self._transition(
            key, target, chains, footing, tuning.own, clock
        )
        step = tuning.step.update(
            diagnostics.acceptance, self.acceptance, clock.warming, longest=self._longest_step
        )
        tuning = tuning._replace(
            new_metric=jnp.array(False),
            step=step,
            gradients=gradients,
            evaluated=tuple(chains),
            own=own,
        )
        if tuning.moments is not None:
            vectors = flatten_each(chains.position)
            tuning = jax.lax.cond(
                clock.warming,
                lambda: _learn_metric(tuning, vectors, coldest, clock),
                lambda: tuning,
            )
        return chains, tuning, diagnostics._replace(gradients=diagnostics.gradients + spent)

    def report(self, tuning: Tuning) -> dict[str, Array]:
        scale = {} if tuning.gaussian is None else {"metric_scale": tuning.gaussian.scale}
        return {"step_size": tuning.step.tuned, **scale}


def _current_gradients(target: Target, chains: Chain, tuning: Tuning) -> tuple[Array, Array]:
    """The stored gradients unless something else has moved the chains, and whether it has."""
    pairs = zip(jax.tree.leaves(chains), jax.tree.leaves(tuning.evaluated), strict=True)
    stale = jnp.stack([(now != then).any() for now, then in pairs]).any()

    def gradient(chain: Chain) -> Array:
        vector = flatten(chain.position)[0]
        return jax.grad(tempered_density(target, chain), has_aux=True)(vector)[0]

    return jax.lax.cond(stale, map_chains(gradient), lambda _: tuning.gradients, chains), stale


def _learn_metric(tuning: Tuning, vectors: Array, coldest: Array, clock: Clock) -> Tuning:
    gaussian, moments = tuning.gaussian, tuning.moments
    assert gaussian is not None and moments is not None
    moments = moments.add(gaussian, vectors, tuning.gradients, coldest)
    window = clock.window(_WINDOW_ENDS)

    def refit() -> Tuning:
        return tuning._replace(
            gaussian=moments.fit(gaussian),
            moments=MetricMoments.empty(gaussian),
            window=window,
            new_metric=jnp.array(True),
            step=StepSize.start(jnp.exp(tuning.step.log_size)),
        )

    def keep() -> Tuning:
        return tuning._replace(moments=moments)

    # The outer test reads only the clock, so it stays a branch under a vmap over temperatures.
    recent = window > clock._replace(iteration=clock.iteration - _GRACE).window(_WINDOW_ENDS)
    return jax.lax.cond(recent, lambda: jax.lax.cond(window > tuning.window, refit, keep), keep)


class _FlatMetric(Metric):
    inner: Metric
    shape: tuple[int, ...]

    def draw_momentum(self, key: PRNGKeyArray) -> Array:
        return self.inner.draw_momentum(key).ravel()

    def velocity(self, momentum: Array) -> Array:
        return self.inner.velocity(momentum.reshape(self.shape)).ravel()

    def kinetic_energy(self, momentum: Array) -> Array:
        return self.inner.kinetic_energy(momentum.reshape(self.shape))


def _flat_metric(metric: Metric | str, key: PRNGKeyArray, vector: Array) -> Metric:
    assert isinstance(metric, Metric)
    momentum = jax.eval_shape(lambda: metric.draw_momentum(key))
    if momentum.size != vector.size:
        raise InputError(
            f"the metric draws momenta of shape {momentum.shape}; build it for the position's "
            f"{vector.size} continuous values"
        )
    return _FlatMetric(metric, momentum.shape)
