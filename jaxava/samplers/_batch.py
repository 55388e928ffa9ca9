"""Advance the chains of many threads, each on its own problem, in one program on one device.

A thread queues a short stretch of iterations, and whichever thread finds the device free runs all
that are queued. So a problem that ends gives its place to the next, and none waits on a slower one.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree

from jaxava.samplers._trees import select, take

_STRETCH = 50


class _Keys(NamedTuple):
    """Random keys as plain numbers, which NumPy can stack."""

    data: Any


class _Queued(NamedTuple):
    program: tuple
    arguments: PyTree
    answer: Future


class _Queue:
    def __init__(self) -> None:
        self._waiting: list[_Queued] = []
        self._changed, self._busy = threading.Condition(), False

    def run(self, request: _Queued, size: int) -> PyTree:
        with self._changed:
            self._waiting.append(request)
        while True:
            with self._changed:
                self._changed.wait_for(lambda: request.answer.done() or not self._busy)
                if request.answer.done():
                    return request.answer.result()
                oldest = self._waiting[0].program
                batch = [one for one in self._waiting if one.program == oldest][:size]
                taken = set(map(id, batch))
                self._waiting = [one for one in self._waiting if id(one) not in taken]
                self._busy = True
            try:
                _launch(batch, size)
            finally:
                with self._changed:
                    self._busy = False
                    self._changed.notify_all()


@cache
def _queue(device: Any, size: int, x64: bool) -> _Queue:
    return _Queue()


def advance_in_batch(
    once: Callable,
    static: Any,
    key: PRNGKeyArray,
    states: PyTree,
    arrays: PyTree,
    *,
    draws: int,
    thin: int,
    device: Any,
    size: int,
) -> tuple[PyTree, PyTree]:
    """As `advance`, and with its random numbers, for ``once(static, key, state, arrays)``."""
    queue = _queue(device, size, bool(jax.config.read("jax_enable_x64")))
    key, states, arrays = jax.device_get(_unwrapped((key, states, arrays)))
    leaves, structure = jax.tree.flatten((states, arrays))
    program = once, static, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
    parts = []
    for start in range(0, draws * thin, _STRETCH):
        stop = min(start + _STRETCH, draws * thin)
        arguments = key, states, arrays, np.int32(start), np.int32(stop)
        states, records = queue.run(_Queued(program, arguments, Future()), size)
        parts.append(
            take(records, np.s_[:, np.flatnonzero(np.arange(start, stop) % thin == thin - 1)])
        )
    records = jax.tree.map(lambda *each: np.concatenate(each, axis=1), *parts)
    return _wrapped(jax.device_put(states)), records


def _launch(batch: list[_Queued], size: int) -> None:
    """Spare places repeat the last request, so that one compilation serves every batch."""
    try:
        filled = [one.arguments for one in batch + batch[-1:] * (size - len(batch))]
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *filled)
        answers = jax.device_get(_stretch(*batch[0].program[:2], stacked))
        for place, one in enumerate(batch):
            one.answer.set_result(take(answers, place))
    except BaseException as error:
        for one in batch:
            if not one.answer.done():
                one.answer.set_exception(error)


@partial(jax.jit, static_argnums=(0, 1))
def _stretch(once: Callable, static: Any, stacked: PyTree) -> tuple[PyTree, PyTree]:
    def problem(arguments: PyTree) -> tuple[PyTree, PyTree]:
        key, states, arrays, start, stop = _wrapped(arguments)

        def chain(index: Array, state: PyTree) -> tuple[PyTree, PyTree]:
            chain_key = jax.random.fold_in(key, index)

            def iterate(state: PyTree, iteration: Array) -> tuple[PyTree, PyTree]:
                moved, record = once(
                    static, jax.random.fold_in(chain_key, iteration), state, arrays
                )
                return select(iteration < stop, moved, state), record

            return jax.lax.scan(iterate, state, start + jnp.arange(_STRETCH, dtype=jnp.int32))

        count = len(jax.tree.leaves(states)[0])
        states, records = jax.vmap(chain)(jnp.arange(count, dtype=jnp.int32), states)
        return _unwrapped(states), records

    return jax.vmap(problem)(stacked)


def _unwrapped(tree: PyTree) -> PyTree:
    def unwrap(leaf: Any) -> Any:
        is_key = jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
        return _Keys(jax.random.key_data(leaf)) if is_key else leaf

    return jax.tree.map(unwrap, tree)


def _wrapped(tree: PyTree) -> PyTree:
    def is_key(part: Any) -> bool:
        return isinstance(part, _Keys)

    return jax.tree.map(
        lambda part: jax.random.wrap_key_data(part.data) if is_key(part) else part,
        tree,
        is_leaf=is_key,
    )
