"""Who inverts the pieces of a run: by default, threads on this machine."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Protocol

import numpy as np
from threadpoolctl import threadpool_limits

from jaxava.io._internal import BlockStore
from jaxava.methods import Progress
from jaxava.methods._internal import TracePool, trace_shares
from jaxava.samplers._internal import Hardware
from jaxava.workflow._execute._pieces import Job, Piece


class Workers(Protocol):
    def capacity(self) -> int:
        """How many pieces may be running or queued."""

    def submit(self, start: int, gathers: np.ndarray, proven: bool) -> Future:
        """Start `Job.run`."""

    def result(self, future: Future) -> Piece:
        """The outcome of a finished task, or its error in words."""

    def state(self) -> str:
        """A few words for the progress line."""


class _Threads:
    def __init__(self, job: Job, pool: TracePool, store: BlockStore) -> None:
        self._job, self._pool, self._store, self._note = job, pool, store, ""
        self._starting = True

    def capacity(self) -> int:
        # One more is queued, so that no thread idles while a block is written.
        return self._pool.size + (1 if self._job.is_batched else self._pool.size)

    def submit(self, start: int, gathers: np.ndarray, proven: bool) -> Future:
        checkpoint = self._store.workplace(start)
        return self._pool.submit(
            partial(self._job.run, start, gathers, proven, self._report, checkpoint)
        )

    def result(self, future: Future) -> Piece:
        piece: Piece = future.result()
        self._note, self._starting = "", False
        return piece

    def state(self) -> str:
        return self._note

    def _report(self, progress: Progress) -> None:
        self._pool.give_way(progress)
        # Until a first piece is done, there is nothing else to show.
        if self._starting and progress.done < progress.total and " traces" not in progress.note:
            self._note = progress.note


def local_shares(job: Job, batch: int | None) -> list[Hardware]:
    """One for each core, or for each place in the devices' batches."""
    count = 1 if job.is_batched else len(job.study.positions)
    return trace_shares(count, job.demands.device_bytes, batch)


@contextmanager
def local_workers(job: Job, store: BlockStore, batch: int | None) -> Iterator[Workers]:
    # Each inversion lifts its own limit on BLAS as it ends, while others are still running.
    with threadpool_limits(1, "blas"), TracePool(local_shares(job, batch)) as pool:
        yield _Threads(job, pool, store)
