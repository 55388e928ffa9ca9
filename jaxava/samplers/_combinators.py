"""Cycles and mixtures of kernels."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_instance, check_positive
from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._target import Chain, Clock, Target


class _Combination(Kernel):
    _: KW_ONLY
    kernels: Sequence[Kernel]

    def __check_init__(self) -> None:
        if not isinstance(self.kernels, list | tuple) or not self.kernels:
            raise InputError(f"kernels is {self.kernels!r}; give a list of one kernel or more")
        for index, kernel in enumerate(self.kernels):
            check_instance(f"kernels[{index}]", kernel, Kernel)

    @property
    def moves_discrete(self) -> bool:
        return any(kernel.moves_discrete for kernel in self.kernels)

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> tuple:
        keys = jax.random.split(key, len(self.kernels))
        return tuple(
            kernel.prepare(keys[i], target, chains) for i, kernel in enumerate(self.kernels)
        )

    def report(self, tuning: tuple) -> dict[str, Array]:
        return {
            f"{index}.{name}": value
            for index, kernel in enumerate(self.kernels)
            for name, value in kernel.report(tuning[index]).items()
        }

    def _move_one(
        self,
        index: int,
        target: Target,
        clock: Clock,
        key: PRNGKeyArray,
        chains: Chain,
        tuning: tuple,
    ) -> tuple[Chain, tuple, Diagnostics]:
        chains, own, diagnostics = self.kernels[index].move(
            key, target, chains, tuning[index], clock
        )
        return chains, (*tuning[:index], own, *tuning[index + 1 :]), diagnostics


class Cycle(_Combination):
    """Apply each of `kernels` in turn, reporting their mean acceptance and total counts."""

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: tuple, clock: Clock
    ) -> tuple[Chain, tuple, Diagnostics]:
        parts = []
        for index, own_key in enumerate(jax.random.split(key, len(self.kernels))):
            chains, tuning, diagnostics = self._move_one(
                index, target, clock, own_key, chains, tuning
            )
            parts.append(diagnostics)
        total = jax.tree.map(lambda *values: sum(values), *parts)
        return chains, tuning, total._replace(acceptance=total.acceptance / len(parts))


class KernelMixture(_Combination):
    """Apply one of `kernels`, drawn with `weights` (equal by default).

    The whole population takes the same kernel, so that the others cost nothing.
    """

    _: KW_ONLY
    weights: Sequence[float] | None = None

    def __check_init__(self) -> None:
        if self.weights is None:
            return
        if not isinstance(self.weights, list | tuple) or len(self.weights) != len(self.kernels):
            raise InputError(f"weights is {self.weights!r}; give a list with one for each kernel")
        for index, weight in enumerate(self.weights):
            check_positive(f"weights[{index}]", weight)

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: tuple, clock: Clock
    ) -> tuple[Chain, tuple, Diagnostics]:
        choice_key, move_key = jax.random.split(key)
        weights = jnp.asarray(self.weights or [1.0] * len(self.kernels), float)
        choice = jax.random.categorical(choice_key, jnp.log(weights))
        moves = [partial(self._move_one, i, target, clock) for i in range(len(self.kernels))]
        return jax.lax.switch(choice, moves, move_key, chains, tuning)
