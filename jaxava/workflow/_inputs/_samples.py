"""Windows of the traces of a file, with NaN wherever a zero stands for no data."""

import numpy as np

from jaxava.io._internal import SegyLayout

# The samples at either side of a run of zeros that show how the trace enters it, and those that
# show how loud the trace is thereabouts.
_FLANK, _SURROUNDINGS = 3, 128
# A wavelet has died away at this share of its peak.
_TAIL = 0.03
# A trace that fades below its rounding step does so from no more than this many steps.
_FEW_STEPS = 3
# Rounding makes a run by chance less than once in so many samples, or the run is no hole.
_ODDS = 1e7


def read_windows(
    layout: SegyLayout, traces: np.ndarray, starts: np.ndarray, count: int
) -> np.ndarray:
    """``[trace, count]`` from each trace's own first sample. The trace -1 is NaN."""
    windows = np.full((traces.size, count), np.nan, np.float32)
    present = np.flatnonzero((traces >= 0) & (starts > -count) & (starts < layout.samples))
    present = present[np.argsort(traces[present], kind="stable")]
    for block in layout.blocks(present.size):
        rows = present[block]
        records = layout.records(traces[rows].astype(np.int64))
        windows[rows] = windows_of(layout, records, starts[rows], count)
    return windows


def windows_of(
    layout: SegyLayout, records: np.ndarray, starts: np.ndarray, count: int
) -> np.ndarray:
    """The same of traces that have been read, each of whose windows meets the file's times."""
    first, stop = max(starts.min(), 0), min(starts.max() + count, layout.samples)
    span = layout.amplitudes(records, slice(first, stop))
    # A mute or a hole shows in the span as a zero at one end, or as two zeros together.
    zero = span == 0
    suspect = zero[:, 0] | zero[:, -1] | (zero[:, 1:] & zero[:, :-1]).any(axis=1)
    whole = layout.amplitudes(records[suspect], slice(None))
    span[suspect] = np.where(no_data(whole), np.nan, whole)[:, first:stop]
    samples = starts[:, None] - first + np.arange(count)
    inside = (samples >= 0) & (samples < span.shape[1])
    values = np.take_along_axis(span, np.where(inside, samples, 0), axis=1)
    return np.where(inside & np.isfinite(values), values, np.nan)


def no_data(traces: np.ndarray) -> np.ndarray:
    """Which zeros of whole traces ``[trace, sample]`` are no amplitudes.

    Those that run in from either end are a mute, and a run between live samples may be a hole.
    """
    zero = traces == 0
    muted = np.logical_and.accumulate(zero, axis=1)
    muted |= np.logical_and.accumulate(zero[:, ::-1], axis=1)[:, ::-1]
    inner = zero & ~muted
    rows = np.flatnonzero((inner[:, 1:] & inner[:, :-1]).any(axis=1))
    if rows.size:
        muted[rows] |= _holes(np.nan_to_num(traces[rows], posinf=0, neginf=0), inner[rows])
    return muted


def _holes(traces: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """The runs of `inner` zeros that the trace neither fades into nor is rounded to by chance."""
    edges = np.diff(inner.astype(np.int8), axis=1, prepend=np.int8(0))
    (rows, starts), stops = np.nonzero(edges > 0), np.nonzero(edges < 0)[1]
    rows, starts, stops = (x[stops - starts > 1] for x in (rows, starts, stops))
    sizes = np.pad(np.abs(traces), ((0, 0), (_SURROUNDINGS, _SURROUNDINGS)))
    outwards = np.arange(_SURROUNDINGS)
    samples = np.stack([starts[:, None] - 1 - outwards, stops[:, None] + outwards])
    sides = sizes[rows[None, :, None], samples + _SURROUNDINGS].astype(float)
    flanks, steps = sides[..., :_FLANK].max(axis=2), _rounding_steps(traces)[rows]
    peaks, few = sides.max(axis=(0, 2)), (_FEW_STEPS + 0.5) * steps

    # The two sides are judged together, since a causal wavelet fades at only one of its ends.
    is_tail = flanks.prod(axis=0) <= (_TAIL * peaks) ** 2
    falls = (np.diff(sides[..., :_FLANK]) >= 0).all(axis=2)
    fades = falls & (sides[..., 0] < np.maximum(few, _TAIL / 10 * peaks))
    is_faint = (fades | (flanks < few)).all(axis=0)
    # Each sample rounds to zero about once in as many times as the flanks have steps.
    is_chance = (stops - starts) * np.log(flanks.mean(axis=0) / steps + 1e-30) < np.log(_ODDS)
    holes = ~(is_tail | is_faint | is_chance)
    marks = np.zeros(traces.shape, np.int8)
    marks[rows[holes], starts[holes]], marks[rows[holes], stops[holes]] = 1, -1
    return np.cumsum(marks, axis=1, dtype=np.int8) > 0


def _rounding_steps(traces: np.ndarray) -> np.ndarray:
    """The least difference within each trace, which also shows integers kept as scaled floats."""
    differences = np.diff(np.sort(np.abs(traces), axis=1), axis=1)
    return np.asarray(np.where(differences > 0, differences, np.inf).min(axis=1), float)
