"""The loop over generations: what it keeps, when it stops, and the result that it labels."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array

from jaxava._progress import Progress, Reporter
from jaxava.methods._cube._generations import Seismic, Windows, auxiliary, judge, synthetics
from jaxava.methods._cube._rocks import Classifier, CubeRocks, classified
from jaxava.methods._interval._analytic._tables import label_realisations
from jaxava.models import IntervalModel
from jaxava.priors import JointDistribution
from jaxava.priors._internal import ELASTIC, Schedule, normals_for, sweep, values_of
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, Checkpoint, summarize_draws, summarize_fit

_CELLS_AT_ONCE = 20_000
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


def realisations(
    model: IntervalModel,
    rocks: CubeRocks,
    trend: np.ndarray,
    kept: Mapping[int, np.ndarray],
    classifier: Classifier | None,
    logged: np.ndarray,
) -> xr.Dataset:
    """Vp, Vs, density and facies of each kept model, from its departures ``[cell, 3, member]``.

    The facies are classified, except where ``logged[trace, time]`` has one.
    """
    first = next(iter(kept.values()))
    members, count = first.shape[-1], len(model.prior.facies)
    shape = len(trend), 1, members * len(kept), len(model.times)
    elastic, facies = np.empty((3, *shape), first.dtype), np.zeros(shape, np.int8)
    bayes = rocks.bayes_classifier() if classifier is None and count > 1 else None
    for index, generation in enumerate(sorted(kept)):
        draws = slice(index * members, (index + 1) * members)
        departures = kept[generation].reshape(*trend.shape, members)
        elastic[:, :, 0, draws] = np.exp(departures + trend[..., None]).transpose(2, 0, 3, 1)
        if classifier is not None:
            facies[:, 0, draws] = classified(classifier, elastic[:, :, 0, draws], count)
        elif bayes is not None:
            facies[:, 0, draws] = bayes(departures).swapaxes(1, 2)
    facies = np.where(logged[:, None, None] < 0, facies, logged[:, None, None])
    curves = dict(zip(ELASTIC, elastic, strict=True)) | {FACIES_INDEX: facies}
    labelled = label_realisations(curves, model.times)
    return labelled.assign_coords(iteration=("draw", np.repeat(sorted(kept), members)))


def summarize(
    model: IntervalModel,
    rocks: CubeRocks,
    models: xr.Dataset,
    data: np.ndarray,
    history: np.ndarray,
) -> Result:
    """Statistics over the models, the fit of their mean, and the history of the match."""
    draws = models.drop_vars("iteration").transpose("chain", "draw", ...)
    size = max(_CELLS_AT_ONCE // len(model.times), 1)
    parts = []
    for start in range(0, len(data), size):
        some = draws.isel(trace=slice(start, start + size))
        part = summarize_draws(some, model.prior.facies)
        for name, spread in zip(ELASTIC, rocks.distribution.std, strict=True):
            left = np.log(some[name].to_numpy()).std(axis=(0, 1)) / float(spread)
            part[f"{name}_std_reduction"] = ("trace", "time"), 1 - left
        parts.append(part)
    summary = xr.concat(parts, "trace")
    mean = np.log(np.stack([summary[f"{name}_mean"] for name in ELASTIC], axis=-1))
    predicted = np.asarray(synthetics(model.seismic, jnp.asarray(mean[..., None])))[:, 0]
    summary.update(summarize_fit(data, predicted, model.seismic.angles, model.seismic.times))
    matches = xr.Dataset(
        {name: ("iteration", x) for name, x in zip(MATCHES, history.T, strict=True)},
        {"iteration": np.arange(len(history))},
    )
    groups = {"realisations": models, "history": matches}
    return Result(summary.assign_attrs(kind="ensemble"), groups)
