"""Training on simulations, each of which is used once."""

import time
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxava._progress import Progress, Reporter
from jaxava._rounding import ceil_div
from jaxava.methods._engine._threads import TracePool, trace_shares
from jaxava.methods._interval._amortised._decoder import first_decoder
from jaxava.methods._interval._amortised._encoder import Encoder
from jaxava.methods._interval._amortised._layers import first_layers
from jaxava.methods._interval._amortised._loss import Lessons, Weights, lessons_of, loss
from jaxava.methods._interval._amortised._simulator import Simulations, Simulator, simulate
from jaxava.results._internal import Checkpoint
from jaxava.samplers._internal import count_cores

# In each round so many lanes train apart, and their weights are then averaged (Stich 2019). That
# uses two cores far better than XLA's own threads do, and the result does not depend on the cores.
_LANES = 2
# A lane's step takes traces with about so many samples in all, whatever their length.
_SAMPLES_OF_A_STEP = 800
STEPS_OF_A_ROUND = 25
_LEARNING_RATE, _WARM_UP, _WEIGHT_DECAY = 4e-3, 50, 0.01
_SECONDS_BETWEEN_SAVES = 10.0
# The weights are kept at so many even stages, to see whether the loss had levelled off.
_STAGES = 8
# The streams of random numbers.
PILOT, TRAINING, CHECKING = range(3)


class Course(NamedTuple):
    """What a network is trained on."""

    simulator: Simulator
    seed: int
    samples: int

    def simulations(self, stream: int, number: int) -> Simulations:
        """A lane's worth for one round, fixed by the seed and these two numbers."""
        count = STEPS_OF_A_ROUND * max(1, round(_SAMPLES_OF_A_STEP / self.samples))
        return simulate(self.simulator, self.key(stream, number), count)

    def key(self, stream: int, number: int) -> Array:
        return _key(np.array([self.seed, stream, number], np.uint32))


class _State(NamedTuple):
    weights: Weights
    optimiser: Any


def train(
    course: Course, encoder: Encoder, steps: int, checkpoint: Checkpoint, report: Reporter
) -> dict[int, Weights]:
    """The weights after each stage, by the number of steps taken, from none to all."""
    rounds, encoder = ceil_div(steps, STEPS_OF_A_ROUND), jax.device_put(encoder)
    marks = np.unique(np.linspace(0, rounds, _STAGES + 1).round().astype(int)).tolist()
    weights = _first_weights(course, encoder)
    state = jax.device_get(_State(weights, _first_optimiser(weights)))
    stages = dict.fromkeys(marks, state.weights)
    done, saved = 0, time.monotonic()
    if "chains/done" in (stored := checkpoint.load() or {}):
        leaves, form = jax.tree.flatten((state, stages))
        state, stages = jax.tree.unflatten(
            form, [stored[f"chains/{n}"] for n in range(len(leaves))]
        )
        done = int(stored["chains/done"])
    with TracePool(trace_shares(_LANES, None)[:1] * min(_LANES, count_cores())) as pool:
        while done < rounds:
            rates = _learning_rates(done, rounds)
            lanes = [
                pool.submit(partial(_lane, course, encoder, state, _LANES * done + lane, rates))
                for lane in range(_LANES)
            ]
            state, done = _mean(*(lane.result() for lane in lanes)), done + 1
            if done in stages:
                stages[done] = state.weights
            if time.monotonic() - saved > _SECONDS_BETWEEN_SAVES:
                arrays = {f"chains/{n}": x for n, x in enumerate(jax.tree.leaves((state, stages)))}
                checkpoint.save(arrays | {"chains/done": done})
                saved = time.monotonic()
            note = f"training, step {done * STEPS_OF_A_ROUND:,} of {rounds * STEPS_OF_A_ROUND:,}"
            report(Progress(done, rounds, note))
    return {mark * STEPS_OF_A_ROUND: weights for mark, weights in stages.items()}


def _learning_rates(done: int, rounds: int) -> np.ndarray:
    """For the steps of one round. They rise briefly, and then fall evenly to nothing."""
    taken = done * STEPS_OF_A_ROUND + np.arange(STEPS_OF_A_ROUND)
    shares = np.minimum((taken + 1) / _WARM_UP, 1 - taken / (rounds * STEPS_OF_A_ROUND))
    return np.asarray(_LEARNING_RATE * shares, np.float32)


def _lane(course: Course, encoder: Encoder, state: _State, number: int, rates: np.ndarray) -> Any:
    return jax.block_until_ready(
        _round(state, encoder, course.simulations(TRAINING, number), rates)
    )


def _mean(*states: _State) -> _State:
    """On the host, where a few small arrays take less time than compiling for them would."""
    mean: _State = jax.tree.map(lambda *x: np.mean(x, axis=0).astype(x[0].dtype), *states)
    return mean


def _first_weights(course: Course, encoder: Encoder) -> Weights:
    shapes = jax.eval_shape(lessons_of, encoder, course.simulations(PILOT, 0))
    context, random = shapes.context, np.random.default_rng(course.seed)
    outputs = context.shares.shape[-1], context.passed.shape[-1], shapes.relative.shape[-1]
    layers = first_layers(random, shapes.inputs.shape[-1], outputs)
    return Weights(layers, first_decoder(random, outputs[0], shapes.linked.shape[-1]))


def _optimiser() -> optax.GradientTransformation:
    """Muon (Jordan et al. 2024) for the stacks of inner matrices, and Adam for the rest."""

    def axes(weights: Weights) -> Any:
        stacked = optax.contrib.MuonDimensionNumbers(1, 2)
        return jax.tree.map(lambda x: stacked if x.ndim == 3 else None, weights)

    muon = optax.contrib.muon(
        1.0,
        weight_decay=_WEIGHT_DECAY,
        adam_b2=0.99,
        muon_weight_dimension_numbers=axes,
        consistent_rms=0.2,
    )
    return optax.chain(optax.clip_by_global_norm(1.0), muon)


@jax.jit
def _first_optimiser(weights: Weights) -> Any:
    return _optimiser().init(weights)


@jax.jit
def _key(numbers: Array) -> Array:
    return jax.random.fold_in(
        jax.random.fold_in(jax.random.key(numbers[0]), numbers[1]), numbers[2]
    )


@jax.jit
@jax.default_matmul_precision("highest")
def _round(state: _State, encoder: Encoder, simulations: Simulations, rates: Array) -> _State:
    def step(state: _State, at: tuple[Lessons, Array]) -> tuple[_State, None]:
        # A simulation that is not finite, as from a rock model far out of range, teaches nothing.
        gradient = jax.tree.map(jnp.nan_to_num, jax.grad(loss)(state.weights, encoder, at[0]))
        updates, optimiser = _optimiser().update(gradient, state.optimiser, state.weights)
        weights = jax.tree.map(lambda x, y: (x + at[1] * y).astype(x.dtype), state.weights, updates)
        return _State(weights, optimiser), None

    lessons = lessons_of(encoder, simulations)
    by_step = jax.tree.map(
        lambda x: x.reshape(len(rates), len(x) // len(rates), *x.shape[1:]), lessons
    )
    return jax.lax.scan(step, state, (by_step, rates))[0]
