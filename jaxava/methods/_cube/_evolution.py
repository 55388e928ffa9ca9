"""The loop over generations: what it keeps, when it stops, and how it carries on."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._progress import Progress, Reporter
from jaxava.methods._cube._generations import Seismic, auxiliary, judge
from jaxava.methods._cube._match import Windows
from jaxava.priors import JointDistribution
from jaxava.priors._internal import Schedule, normals_for, sweep, values_of
from jaxava.results._internal import Checkpoint

MATCHES = ("similarity", "best_similarity", "correlation")
_SECONDS_BETWEEN_SAVES = 30.0
# The match has levelled off when the last quarter of the run gained less than this on the third.
_LEVEL = 0.01


@dataclass(frozen=True)
class Evolution:
    """All that fixes the generations. Arrays are ``[cell, 3, member]``, or have one member.

    Attributes:
        hard, hard_state: the wells' departures from the trend, and their state.
        first: the state of the first step's realisations.
        match: ``[3, member]``, their correlation with the truth.
        windows: those whose first edge lies a given fraction of their length down.
        kept: the generations that make the ensemble. The last ends the run.
        target: the mean similarity that ends it sooner.
    """

    distribution: JointDistribution
    paths: Sequence[Schedule]
    seismic: Seismic
    hard: Array
    hard_state: Array
    first: Array
    match: np.ndarray
    windows: Callable[[float], Windows]
    kept: Sequence[int]
    target: float | None
    seed: int

    def run(
        self, checkpoint: Checkpoint, report: Reporter
    ) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The `MATCHES` of every generation, and the departures of those that are kept."""
        cells = len(self.first)
        state = checkpoint.load() or {
            "history": np.empty((0, len(MATCHES))),
            "best": np.zeros((cells, 3, 1)),
            "similarity": np.zeros((cells, 1, 1)),
        }
        saved, since = state, time.monotonic()
        try:
            while not self._finished(history := state["history"]):
                note = f", similarity {history[-1, 0]:.2f}" if len(history) else ""
                done, last = len(history), self.kept[-1]
                report(Progress(done, last + 1, f"iteration {done} of {last}{note}"))
                state = self._advance(state)
                if time.monotonic() - since > _SECONDS_BETWEEN_SAVES:
                    saved = state
                    checkpoint.save(state)
                    since = time.monotonic()
        finally:
            if state is not saved:
                checkpoint.save(state)
        note = f"{len(history) - 1} iterations, similarity {history[-1, 0]:.2f}"
        report(Progress(len(history), len(history), note))
        stored = [int(name) for name in state if name.isdecimal()]
        # A run that began under a smaller budget kept other generations; the nearest stand in.
        nearest = sorted({min(stored, key=lambda n: abs(n - wanted)) for wanted in self.kept})
        return history, {number: state[str(number)] for number in nearest}

    def levelled_off(self, history: np.ndarray) -> bool:
        """Whether the match reached its target, or has stopped rising."""
        match, quarter = history[:, 0], len(history) // 4
        if self._on_target(history):
            return True
        if quarter < 2:
            return False
        last, before = match[-quarter:], match[-2 * quarter : -quarter]
        # A small cube has few windows, so its match wanders; a steady rise has no such scatter.
        scatter = np.diff(match[-2 * quarter :]).std() / np.sqrt(quarter)
        return bool(last.mean() - before.mean() < _LEVEL + 2 * scatter)

    def _on_target(self, history: np.ndarray) -> bool:
        return self.target is not None and len(history) > 0 and history[-1, 0] >= self.target

    def _finished(self, history: np.ndarray) -> bool:
        return len(history) > self.kept[-1] or self._on_target(history)

    def _advance(self, state: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        number = len(state["history"])
        generator = np.random.default_rng([self.seed, 2, number])
        # A realisation is the posterior mean plus noise. Once lateral continuity has had a
        # generation to average that out, what remains correlates with the truth as the root.
        weight = np.asarray(self.seismic.live).reshape(-1, 1, 1) * (
            np.sqrt(self.match) if number else self.match
        ).astype(self.first.dtype)
        given = map(jnp.asarray, (weight, state["best"], state["similarity"]))
        guide, correlation = auxiliary(self.first, *given)
        normals = normals_for(self.first.shape, generator)
        path = self.paths[number % len(self.paths)]
        drawn = sweep(self.distribution, path, normals, self.hard_state, guide, correlation)
        values = values_of(self.distribution, drawn, self.hard)
        verdict = judge(self.seismic, self.windows(generator.random()), drawn, values)
        state = state | {
            "history": np.vstack([state["history"], verdict.match]),
            "best": np.asarray(verdict.best),
            "similarity": np.asarray(verdict.similarity),
        }
        if number in self.kept or self._finished(state["history"]):
            state[str(number)] = np.asarray(values)
        return state
