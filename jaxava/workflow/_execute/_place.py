"""Where a run's traces are inverted: on this machine's devices, or by Dask's workers."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from jaxava._checks import check_count
from jaxava._progress import Progress, Reporter
from jaxava.io._internal import BlockStore
from jaxava.methods._internal import TracePool, trace_shares
from jaxava.samplers._internal import Hardware, find_devices, running_on
from jaxava.workflow._execute._blocks import Stream
from jaxava.workflow._execute._dask import DaskWorkers, connected
from jaxava.workflow._execute._pieces import Job, Piece, Sizes, Tile


@dataclass(frozen=True)
class Place:
    """The arguments of `run_project` that change where the work is done, and not its result."""

    client: Any
    device: str | None
    batch: int | None

    def stream(self, job: Job, store: BlockStore, sizes: Sizes, report: Reporter) -> dict[str, Any]:
        """Fill the store, and return the totals of the run."""
        stream = Stream(job, store, sizes)
        if self.client is not None:
            with closing(DaskWorkers(self.client, job, self.device, self.batch)) as workers:
                return stream.run(workers, report)
        # Each inversion lifts its own limit on BLAS as it ends, while others are still running.
        with threadpool_limits(1, "blas"), TracePool(self._shares(job)) as pool:
            return stream.run(_Threads(job, pool, store), report)

    def width(self, job: Job) -> int:
        """How many pieces run at once."""
        if self.client is None:
            return len(self._shares(job))
        return max(1, int(sum(self.client.nthreads().values())))

    def _shares(self, job: Job) -> list[Hardware]:
        """One for each core, or for each place in the devices' batches."""
        count = 1 if job.is_batched else len(job.study.positions)
        return trace_shares(count, job.demands.device_bytes, self.batch)


@contextmanager
def place_for(client: Any, device: str | None, batch: int | None) -> Iterator[Place]:
    """With a client, the device is the workers', and this machine need not have one."""
    if batch is not None:
        check_count("batch", batch)
    devices = find_devices(device if client is None else None)
    with connected(client) as client, running_on(Hardware(devices=devices)):
        yield Place(client, device, batch)


class _Threads:
    """The `Workers` of this machine."""

    def __init__(self, job: Job, pool: TracePool, store: BlockStore) -> None:
        self._job, self._pool, self._store, self._note = job, pool, store, ""
        self._starting = True

    def capacity(self) -> int:
        # One more is queued, so that no thread idles while a block is written.
        return self._pool.size + (1 if self._job.is_batched else self._pool.size)

    def submit(self, tile: Tile, proven: bool) -> Future:
        checkpoint = self._store.workplace(tile.start)
        return self._pool.submit(partial(self._job.run, tile, proven, self._report, checkpoint))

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
