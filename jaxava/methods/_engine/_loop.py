"""The one loop that warms chains up, runs them until they are done, checkpoints and reports."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxava._progress import Progress, Reporter
from jaxava._rounding import ceil_div
from jaxava.methods._engine._chains import Chains, state_from_arrays, state_to_arrays
from jaxava.results._internal import Checkpoint, flattened, section

FEWEST_DRAWS = 4
_SECONDS_BETWEEN_SAVES = 10.0
# Saving takes at most about one part in this many of the time.
_SAVING_PARTS = 20


class Spent(NamedTuple):
    """Seconds since warm-up: on the wall, of the processor, and of it within the chains alone."""

    wall: float = 0.0
    cpu: float = 0.0
    cpu_in_chains: float = 0.0


class DrawRecord(ABC):
    """What is kept of the draws. Its arrays in a checkpoint are part of the stored format.

    Attributes:
        thin: iterations for each further draw.
        count, iterations: the draws that it stands for, and the iterations behind them.
    """

    thin: int
    count: int = 0
    iterations: int = 0

    @abstractmethod
    def add(self, draws: Any) -> None:
        """Take in a chunk that was drawn at the present `thin`."""

    @abstractmethod
    def to_arrays(self, goal: int, spent: Spent) -> dict[str, Any]:
        """All that has been kept, with the loop's next goal and its time so far."""

    @abstractmethod
    def restore(self, stored: Mapping[str, np.ndarray]) -> tuple[int, Spent]:
        """The inverse of `to_arrays`."""

    @property
    def chunk_number(self) -> int:
        """What tells the next chunk's random numbers from those of all before it."""
        return self.iterations


class Verdict(NamedTuple):
    """What a stopping rule finds.

    Attributes:
        goal: the iterations at which to judge again; None if the chains are done.
        note: a few words for the progress line.
        findings: whatever else the rule's owner wants of it.
    """

    goal: int | None
    note: str = "sampling"
    findings: Any = None


class Budget(NamedTuple):
    """Iterations of warm-up, the iterations of the first verdict, and the limits of sampling."""

    warmup: int
    first_goal: int
    iterations: float = np.inf
    seconds: float = np.inf


class ChainLoop:
    """Chains and their record, begun afresh or from where a checkpoint left them.

    Random numbers follow from the count of iterations, so an interruption changes nothing. From
    another release's checkpoint the record is kept, and new chains warm up and add to it.

    Args:
        keys: for the start, the warm-up and the sampling.
        stored: what the checkpoint held.

    Attributes:
        statistics: the sampler's figures, after its latest draws.
    """

    def __init__(
        self,
        chains: Chains,
        record: DrawRecord,
        budget: Budget,
        keys: Sequence[Array],
        checkpoint: Checkpoint | None = None,
        stored: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.chains, self.record, self._budget, self._keys = chains, record, budget, keys
        self._checkpoint, self._stored = checkpoint, stored or {}
        self._goal, self.spent = record.restore(stored) if stored else (budget.first_goal, Spent())
        self.statistics = {k: x.item() for k, x in section(self._stored, "statistics").items()}
        self._state, self._warmed = None, 0
        self._next_save = time.monotonic() + _SECONDS_BETWEEN_SAVES

    @property
    def draws_left(self) -> float:
        """How many more the budget of iterations allows."""
        return np.floor((self._budget.iterations - self.record.iterations) / self.record.thin)

    def run(self, judge: Callable[["ChainLoop", bool], Verdict], report: Reporter) -> Verdict:
        """Sample until ``judge(loop, is_last)`` sets no further goal, or the budget is spent."""
        record, note = self.record, "sampling"
        report(self._progress(0, "compiling"))
        while True:
            is_late = record.count >= FEWEST_DRAWS and self.spent.wall > self._budget.seconds
            is_last = is_late or self.draws_left < 1
            if is_last or record.iterations >= self._goal:
                before, verdict = self._clocks(), judge(self, is_last)
                if is_last or verdict.goal is None:
                    return verdict
                self._goal, note = verdict.goal, verdict.note
                self._charge(before)
            self._warm_up(report)
            self._advance()
            self._save_if_due()
            report(self._progress(self._warmed + record.iterations, note))

    def to_arrays(self) -> dict[str, Any]:
        """What a checkpoint holds of the run so far."""
        if self._state is None:
            return dict(self._stored)
        arrays = self.record.to_arrays(self._goal, self.spent)
        arrays |= state_to_arrays({"state": self._state, "warmed": self._warmed})
        return arrays | flattened({"statistics": self.statistics})

    def _warm_up(self, report: Reporter) -> None:
        (start_key, key, _), total = self._keys, self._budget.warmup
        if self._state is None:
            fresh = {"state": self.chains.start(start_key, total), "warmed": 0}
            found = state_from_arrays(fresh, self._stored) or fresh
            self._state, self._warmed, self._stored = found["state"], found["warmed"], {}
        while self._warmed < total:
            self._state, self._warmed = self.chains.warm_up(key, self._state, self._warmed, total)
            self._save_if_due()
            report(self._progress(self._warmed, "warm-up"))

    def _advance(self) -> None:
        record, before = self.record, self._clocks()
        wanted = ceil_div(self._goal - record.iterations, record.thin)
        count = int(np.clip(wanted, 1, min(self.chains.capacity, self.draws_left)))
        key = jax.random.fold_in(self._keys[2], record.chunk_number)
        self._state, draws = self.chains.advance(key, self._state, count, record.thin)
        in_chains = self._clocks()[1] - before[1]
        record.add(draws)
        self.statistics = self.chains.statistics(self._state)
        self._charge(before, in_chains)

    def _progress(self, done: int, note: str) -> Progress:
        total = self._budget.warmup + min(self._goal, self._budget.iterations)
        return Progress(done, total + 1, note)

    def _save_if_due(self) -> None:
        began = time.monotonic()
        if self._checkpoint is not None and self._checkpoint.path and began >= self._next_save:
            self._checkpoint.save(self.to_arrays())
            now = time.monotonic()
            self._next_save = now + max(_SECONDS_BETWEEN_SAVES, _SAVING_PARTS * (now - began))

    def _charge(self, before: np.ndarray, in_chains: float = 0.0) -> None:
        self.spent = Spent(*np.add(self.spent, [*(self._clocks() - before), in_chains]).tolist())

    @staticmethod
    def _clocks() -> np.ndarray:
        return np.array([time.monotonic(), time.process_time()])
