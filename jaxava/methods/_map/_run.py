"""The changing part of a run on a map, and its checkpoint."""

import time
from collections.abc import Mapping

import jax
import numpy as np
from jax import Array

from jaxava.methods._map._chains import MapChains
from jaxava.methods._map._tally import Tally
from jaxava.results._checkpoint import Checkpoint
from jaxava.results._running import flattened, section

_SECONDS_BETWEEN_SAVES = 30.0
# Saving takes at most about one part in this many of the time.
_SAVING_PARTS = 20


class Run:
    """Chains and their tally, begun afresh or from where a checkpoint left them.

    Random numbers follow from the count of iterations, so an interruption changes nothing. From
    another release's checkpoint the tally is kept, and new chains warm up and add to it.

    Attributes:
        warmed: iterations of warm-up that are done.
        goal: the number of draws at which convergence is next judged.
        cpu_seconds: spent on sampling after warm-up.
        statistics: the sampler's figures, after its latest draws.
    """

    def __init__(
        self,
        chains: MapChains,
        tally: Tally,
        checkpoint: Checkpoint,
        stored: Mapping[str, np.ndarray],
        key: Array,
        *,
        goal: int,
        thin: int,
    ) -> None:
        self._chains, self._tally, self._checkpoint, self._thin = chains, tally, checkpoint, thin
        self._start_key, self._warmup_key, self._key = jax.random.split(key, 3)
        self._state = section(stored, "chains")
        self.warmed = int(stored["run.warmed"]) if self._state else 0
        self.goal = int(stored.get("run.goal", goal))
        self.cpu_seconds = float(stored.get("run.cpu_seconds", 0))
        self.statistics = {name: x.item() for name, x in section(stored, "statistics").items()}
        if accumulated := section(stored, "tally"):
            tally.restore(accumulated)
        self._due = time.monotonic()

    def warm_up(self, total: int) -> None:
        """Make the next stage of a warm-up of `total` iterations."""
        key = jax.random.fold_in(self._warmup_key, self.warmed)
        state = self._state or self._chains.start(self._start_key)
        self._state, self.warmed = self._chains.warm_up(key, state, self.warmed, total)
        self._save_if_due()

    def advance(self, most: int) -> None:
        """Tally one more chunk, of at most so many draws."""
        began, count = time.process_time(), min(most, self._chains.capacity)
        key = jax.random.fold_in(self._key, self._tally.draws)
        self._state, facies, latent = self._chains.advance(key, self._state, count, self._thin)
        self.cpu_seconds += time.process_time() - began
        self._tally.add(facies, latent)
        self.statistics = self._chains.statistics(self._state)
        self._save_if_due()

    def save(self) -> None:
        if self._checkpoint.path is None:
            return
        began = time.monotonic()
        own = {"warmed": self.warmed, "goal": self.goal, "cpu_seconds": self.cpu_seconds}
        sections: dict[str, Mapping] = {
            "run": own | {"chains": self._chains.count, "thin": self._thin},
            "chains": self._state,
            "statistics": self.statistics,
            "tally": self._tally.state() if self._tally.draws else {},
        }
        self._checkpoint.save(flattened(sections))
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_SAVES, _SAVING_PARTS * (now - began))

    def _save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()
