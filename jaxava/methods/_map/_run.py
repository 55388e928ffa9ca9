"""The changing part of a run on a map, and its checkpoint."""

import time

import jax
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

    Random numbers follow from the count of iterations, so an interruption changes nothing.

    Attributes:
        state: of the chains.
        warmed: iterations of warm-up that are done.
        goal: the number of draws at which convergence is next judged.
        cpu_seconds: spent on sampling after warm-up.
    """

    def __init__(
        self, chains: MapChains, tally: Tally, checkpoint: Checkpoint, key: Array, goal: int
    ) -> None:
        self._chains, self._tally, self._checkpoint = chains, tally, checkpoint
        start_key, self._warmup_key, self._key = jax.random.split(key, 3)
        stored = checkpoint.load()
        if stored is None:
            self.state = chains.start(start_key)
            self.warmed, self.goal, self.cpu_seconds = 0, goal, 0.0
        else:
            self.state = section(stored, "chains")
            self.warmed, self.goal = int(stored["run.warmed"]), int(stored["run.goal"])
            self.cpu_seconds = float(stored["run.cpu_seconds"])
            if accumulated := section(stored, "tally"):
                tally.restore(accumulated)
        self._due = time.monotonic()

    def warm_up(self, total: int) -> None:
        """Make the next stage of a warm-up of `total` iterations."""
        key = jax.random.fold_in(self._warmup_key, self.warmed)
        self.state, self.warmed = self._chains.warm_up(key, self.state, self.warmed, total)
        self._save_if_due()

    def advance(self, most: int, thin: int) -> None:
        """Tally one more chunk, of at most so many draws."""
        began, count = time.process_time(), min(most, self._chains.capacity)
        key = jax.random.fold_in(self._key, self._tally.draws)
        self.state, facies, latent = self._chains.advance(key, self.state, count, thin)
        self.cpu_seconds += time.process_time() - began
        self._tally.add(facies, latent)
        self._save_if_due()

    def save(self) -> None:
        if self._checkpoint.path is None:
            return
        began = time.monotonic()
        own = {"warmed": self.warmed, "goal": self.goal, "cpu_seconds": self.cpu_seconds}
        accumulated = self._tally.state() if self._tally.draws else {}
        self._checkpoint.save(flattened({"run": own, "chains": self.state, "tally": accumulated}))
        now = time.monotonic()
        self._due = now + max(_SECONDS_BETWEEN_SAVES, _SAVING_PARTS * (now - began))

    def _save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()
