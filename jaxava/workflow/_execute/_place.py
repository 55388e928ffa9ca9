"""Where a run's traces are inverted: on this machine's devices, or by Dask's workers."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from jaxava._checks import check_count
from jaxava._progress import Reporter
from jaxava.io._internal import BlockStore
from jaxava.samplers._internal import Hardware, find_devices, running_on
from jaxava.workflow._execute._blocks import Stream
from jaxava.workflow._execute._dask import connected, dask_workers
from jaxava.workflow._execute._outcome import totals
from jaxava.workflow._execute._pieces import Job, Sizes
from jaxava.workflow._execute._workers import Workers, local_shares, local_workers


@dataclass(frozen=True)
class Place:
    """The arguments of `run_project` that change where the work is done, and not its result."""

    client: Any
    device: str | None
    batch: int | None

    def stream(self, job: Job, store: BlockStore, sizes: Sizes, report: Reporter) -> dict[str, Any]:
        """Fill the store, and return the totals of the run."""
        stream = Stream(job, store, sizes)
        with self._workers(job, store) as workers:
            return totals(stream.run(workers, report))

    def width(self, job: Job) -> int:
        """How many pieces run at once."""
        if self.client is None:
            return len(local_shares(job, self.batch))
        return max(1, int(sum(self.client.nthreads().values())))

    def _workers(self, job: Job, store: BlockStore) -> AbstractContextManager[Workers]:
        if self.client is None:
            return local_workers(job, store, self.batch)
        return dask_workers(self.client, job, self.device, self.batch)


@contextmanager
def place_for(client: Any, device: str | None, batch: int | None) -> Iterator[Place]:
    """With a client, the device is the workers', and this machine need not have one."""
    if batch is not None:
        check_count("batch", batch)
    devices = find_devices(device if client is None else None)
    with connected(client) as client, running_on(Hardware(devices=devices)):
        yield Place(client, device, batch)
