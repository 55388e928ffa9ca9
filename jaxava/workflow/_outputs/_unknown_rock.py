"""Where a survey's rock is likely to be none of the prior's facies."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from jaxava._padding import in_window
from jaxava.plots._internal import UNKNOWN
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._outputs._export import slices

_LIKELY = 0.5
_BODIES_NAMED = 3
# Noise flags a few traces of any large survey. So a body counts if it is this sure, or covers this
# share of the traces, or as many of them as the binary logarithm of their number.
_SURE, _LARGE_SHARE = 0.99, 0.05


class Body(NamedTuple):
    """Samples of likely unknown rock that touch each other.

    Attributes:
        inlines, crosslines, times: the first and last of each; times are true seconds.
        peak: the highest probability.
    """

    inlines: tuple[int, int]
    crosslines: tuple[int, int]
    times: tuple[float, float]
    peak: float

    def __str__(self) -> str:
        lines = [
            f"{name} {first}" if first == last else f"{name}s {first} to {last}"
            for name, (first, last) in (("inline", self.inlines), ("crossline", self.crosslines))
        ]
        start, end = self.times
        return f"{', '.join(lines)}, {start:.3f} to {end:.3f} s (up to {self.peak:.2f})"


def warn_of_unknown_rock(summary: xr.Dataset) -> None:
    """Name the largest bodies of it, if the result has its probability."""
    if UNKNOWN not in summary:
        return
    bodies, count, traces = unknown_bodies(summary)
    if bodies:
        others = f"; and {count - len(bodies):,} more" * (count > len(bodies))
        warn_of_input(
            f"rock that is none of the prior's facies is likely at {traces:,} of "
            f"{summary.sizes['trace']:,} traces: {'; '.join(map(str, bodies))}{others}. The "
            "probabilities of facies and fluids assume a known rock, so do not use them there or "
            "just above and below; "
            "see unknown_probability, and add that rock to the prior if you can name it"
        )


def unknown_bodies(summary: xr.Dataset) -> tuple[list[Body], int, int]:
    """The largest bodies, how many there are, and how many traces they cover."""
    probability = in_window(summary)[UNKNOWN].transpose("trace", "time")
    runs = [_likely_runs(probability[rows].to_numpy(), rows.start) for rows in slices(summary)]
    traces, first, beyond, peaks = map(np.concatenate, zip(*runs, strict=True))
    if not traces.size:
        return [], 0, 0
    times = probability["time"].to_numpy()
    dt = times[1] - times[0]
    tops = times[0] - dt / 2 + summary["time_shift"].to_numpy()[traces]
    starts, ends = tops + dt * first, tops + dt * beyond
    lines = [summary[name].to_numpy() for name in ("inline", "crossline")]
    rows, columns = (np.unique(x, return_inverse=True)[1][traces] for x in lines)
    # Runs that meet at a corner are one body, as in a dipping bed.
    member, total = _join(rows, columns, starts, ends + dt / 4), summary.sizes["trace"]
    widths = np.bincount(np.unique(member.astype(np.int64) * total + traces) // total)
    counts = widths >= min(_LARGE_SHARE * total, np.log2(total))
    counts[member[peaks >= _SURE]] = True
    sizes, count = np.where(counts, np.bincount(member, beyond - first), 0.0), int(counts.sum())
    bodies = []
    for body in np.argsort(-sizes, kind="stable")[: min(count, _BODIES_NAMED)]:
        own = member == body
        inlines, crosslines = (
            (int(x.min()), int(x.max())) for x in (x[traces[own]] for x in lines)
        )
        bodies.append(
            Body(inlines, crosslines, (starts[own].min(), ends[own].max()), peaks[own].max())
        )
    return bodies, count, len(np.unique(traces[counts[member]]))


def _likely_runs(probability: np.ndarray, first_trace: int) -> tuple[np.ndarray, ...]:
    """Of each run of likely samples: its trace, first sample, the one beyond it, and its peak."""
    likely = probability > _LIKELY
    steps = np.diff(likely.astype(np.int8), prepend=0, append=0)
    (traces, first), (_, beyond) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    lengths = beyond - first
    peaks = np.maximum.reduceat(probability[likely], np.cumsum(lengths) - lengths)
    return first_trace + traces, first, beyond, peaks


def _join(
    rows: np.ndarray, columns: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """The number of each run's body. Runs join if they overlap in neighbouring cells."""
    width = int(columns.max()) + 3
    cells = rows.astype(np.int64) * width + columns
    # Complex numbers sort by cell and then by time.
    keys = cells + 1j * starts
    order, pairs = np.argsort(keys), []
    for step in np.outer([-1, 1], [1, width - 1, width, width + 1]).ravel():
        # Of two runs that overlap, one is the last in its cell to start before the other ends.
        other = order[np.searchsorted(keys, cells + step + 1j * ends, sorter=order) - 1]
        touch = (cells[other] == cells + step) & (starts < ends[other]) & (starts[other] < ends)
        pairs.append([np.flatnonzero(touch), other[touch]])
    one, other = np.hstack(pairs)
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(len(cells),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1])
