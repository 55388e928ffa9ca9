"""What a run would take, measured on a few of its own traces."""

import dataclasses
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from rich.filesize import decimal

from jaxava._errors import InputError
from jaxava._padding import in_window
from jaxava._progress import Reporter, progress_bar
from jaxava.io._block_store import BlockStore
from jaxava.io._volume import volume_bytes
from jaxava.methods import Progress
from jaxava.results import Result
from jaxava.results._result import NOT_CONVERGED
from jaxava.workflow._blocks import Sizes
from jaxava.workflow._export import chosen_layers, true_times, write_volumes
from jaxava.workflow._folder import RunFolder
from jaxava.workflow._pieces import Job
from jaxava.workflow._place import Place, place_for
from jaxava.workflow._plan import WHOLE_CUBE, job_for, method_options, sizes_for
from jaxava.workflow._project import read_project
from jaxava.workflow._study import prepare

_SECONDS_A_TRACE = 60.0
_ROUNDS = 3


@dataclass(frozen=True)
class Estimate:
    """What `estimate_project` found. It prints as a few lines.

    Attributes:
        traces, tried: how many the run has, and how many were timed.
        unconverged: of those that were tried, how many stopped short; the time is then too low.
        device: what they ran on.
        seconds: for the whole run, without its report.
        seconds_per_trace: of wall time once all is compiled, with reading and writing.
        memory: the most bytes that this process held.
        store, segy, free: bytes of the result, of its volumes, and left on their disk.
    """

    traces: int
    tried: int
    unconverged: int
    device: str
    seconds: float
    seconds_per_trace: float
    memory: int
    store: int
    segy: int
    free: int

    def __str__(self) -> str:
        short = f"; {self.unconverged} did not converge, in at most {_SECONDS_A_TRACE:.0f} s each"
        lack = ", which is NOT ENOUGH" * (self.store + self.segy > self.free)
        return (
            f"Traces: {self.traces:,}, of which {self.tried:,} were timed on {self.device}"
            f"{short * bool(self.unconverged)}\n"
            f"Time:   {'at least' if self.unconverged else 'about'} "
            f"{timedelta(seconds=round(self.seconds))}\n"
            f"Memory: about {decimal(self.memory)}\n"
            f"Disk:   {decimal(self.store)} for the store and {decimal(self.segy)} for SEG-Y; "
            f"{decimal(self.free)} free{lack}"
        )


def estimate_project(
    path: str | Path,
    *,
    out: str | Path,
    method: str | None = None,
    device: str | None = None,
    batch: int | None = None,
    client: Any = None,
    progress: bool | Reporter = True,
) -> Estimate:
    """Time, memory and disk for `run_project` with these arguments. Nothing is written to `out`.

    It inverts traces from all over the survey: a few to compile, and then more to time.

    Args:
        path, out, method, device, batch, client, progress: as for `run_project`.
    """
    began, project = time.monotonic(), read_project(path)
    method = method or project.inversion.method
    if method == WHOLE_CUBE:
        raise InputError(f"{WHOLE_CUBE} inversion takes all traces at once, and has no dry run")
    options = method_options(project, method)
    with (
        _watched_memory() as memory,
        place_for(client, device, batch) as place,
        tempfile.TemporaryDirectory() as scratch,
    ):
        study = prepare(project, method, path)
        layers = chosen_layers(study, project.output.segy)
        if method == "mcmc":
            options["max_seconds"] = min(options.get("max_seconds", np.inf), _SECONDS_A_TRACE)
        job = job_for(study, method, options)
        sizes, total = sizes_for(job), len(study.positions)
        at_once = sizes.piece * place.width(job)
        with progress_bar(progress) as report:
            warm = time.monotonic()
            _, first = _trial(job, place, sizes, at_once, Path(scratch, "first"), report)
            start = time.monotonic()
            store = Path(scratch, "second")
            job, result = _trial(job, place, sizes, _ROUNDS * at_once, store, report)
            write_volumes(RunFolder(scratch, [], False), job.study, result, layers, lambda _: None)
            tried = len(job.study.positions)
            each = (time.monotonic() - start) / tried
        stored = sum(file.stat().st_size for file in store.rglob("[0-9]*") if file.is_file())
        status, window = result.summary["status"].to_numpy(), in_window(result.summary)
        shifts = study.survey.shifts(study.positions)
        samples = len(true_times(window["time"].to_numpy(), shifts[np.isfinite(shifts)]))
    compiling = max(start - warm - each * first.summary.sizes["trace"], 0)
    place_on_disk = next(x for x in (Path(out), *Path(out).resolve().parents) if x.exists())
    return Estimate(
        traces=total,
        tried=tried,
        unconverged=int((status == NOT_CONVERGED).sum()),
        device=result.summary.attrs["device"],
        seconds=warm - began + compiling + each * total,
        seconds_per_trace=each,
        memory=memory[0],
        store=stored * total // tried,
        segy=len(layers) * volume_bytes(total, samples),
        free=shutil.disk_usage(place_on_disk).free,
    )


def _trial(
    job: Job, place: Place, sizes: Sizes, count: int, path: Path, report: Reporter
) -> tuple[Job, Result]:
    """A real run on `count` traces, spread evenly; on more, if none of those has data."""
    positions = job.study.positions
    while True:
        rows = np.unique(((np.arange(count) + 0.5) * len(positions) / count).astype(int))
        if count >= len(positions) or np.isfinite(job.study.survey.gathers(positions[rows])).any():
            break
        count *= 2
    job = dataclasses.replace(job, study=dataclasses.replace(job.study, positions=positions[rows]))
    store = BlockStore(path)
    store.begin({})

    def relay(at: Progress) -> None:
        report(at._replace(note=f"trial: {at.note}"))

    store.finish(place.stream(job, store, Sizes(*(min(n, len(rows)) for n in sizes)), relay))
    return job, Result.load(path)


@contextmanager
def _watched_memory() -> Iterator[list[int]]:
    process, stop = psutil.Process(), threading.Event()
    most = [process.memory_info().rss]

    def watch() -> None:
        while not stop.wait(0.02):
            most[0] = max(most[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield most
    finally:
        stop.set()
