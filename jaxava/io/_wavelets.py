"""Sampled wavelets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from jaxava.io._statements import (
    Stated,
    stated_interval,
    stated_sample_count,
    stated_time_zero,
    stated_zero_sample,
    units_above,
)
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import Column, Table, by_role, key, stated_unit
from jaxava.io._tables._text import FilePath
from jaxava.io._tables._units import TIME, standard

_TIMES = ("time", "t", "twt", "lag", "ms", "s")
_COUNTERS = ("sample", "index", "samplenumber", "n", "no")
_AMPLITUDES = ("amplitude", "amplitudes", "amp", "ampl", "wavelet", "value")
_MAX_DT = 0.05  # s; a larger interval can only be in milliseconds


@dataclass(frozen=True, eq=False)
class WaveletSamples:
    """`amplitudes` at the times `start + dt * arange(n)`, in seconds from the wavelet's zero."""

    amplitudes: Floats = field(repr=False)
    dt: float
    start: float
    notes: tuple[str, ...]


def is_wavelet(table: Table) -> bool:
    """Whether a table is titled as a wavelet, or is one column, or ends in one that oscillates."""
    if table.is_las:
        return False
    if "wavelet" in table.preamble.lower() or table.matches(_AMPLITUDES[:-1], {}):
        return True
    if stated_zero_sample(table.preamble):
        return True
    signs = {cell.startswith("-") for cell in table.columns[-1].cells if cell.strip("-0.,")}
    timed = not table.has_headings or bool(table.matches(_TIMES, TIME))
    return len(table.columns) <= 2 and timed and len(signs) == 2


def _complete(table: Table, column: Column) -> Floats:
    values = table.without_nulls(column)
    gaps = np.flatnonzero(np.isnan(values))
    if gaps.size:
        raise table.refusal(f"line {table.lines[gaps[0]]} has no value; a wavelet has no gaps")
    return values


def _columns(table: Table, chosen: Mapping[str, str]) -> tuple[Column | None, Column]:
    named = {role: table.named(name, f"columns.{role}") for role, name in chosen.items()}
    times = [named["time"]] if "time" in named else table.matches(_TIMES + _COUNTERS, TIME)
    if "amplitude" in named:
        amplitudes = [named["amplitude"]]
    else:
        amplitudes = table.matches(_AMPLITUDES, {}) or [c for c in table.columns if c not in times]
    if not times and len(table.columns) == 2:
        times = [table.columns[1 if amplitudes == [table.columns[0]] else 0]]
        amplitudes = [column for column in amplitudes if column not in times]
    if len(amplitudes) != 1:
        raise table.refusal(
            f"it is not clear which column is the wavelet; {table.headings()}; set `columns` to"
            " headings or numbers, such as time = 1, amplitude = 2"
        )
    return next(iter(times), None), amplitudes[0]


def _time_axis(table: Table, column: Column, times: Floats) -> tuple[float | None, float | None]:
    """The interval in seconds, and the position of time zero in samples, if the column has them."""
    step = (times[-1] - times[0]) / (times.size - 1)
    uneven = np.abs(np.diff(times) - step)
    if step <= 0 or uneven.max() > 0.1 * step:
        raise table.refusal(
            f"the times are not evenly spaced at line {table.lines[uneven.argmax() + 1]}; resample"
            ' the wavelet, or set `columns`, or `decimal` to "," if commas mark decimals'
        )
    zero = float(-times[0] / step) if times[0] < 0 <= times[-1] else None
    # Without a heading, 1, 2, 3... under a stated interval are the numbers of the samples.
    counts = step == 1 and not table.has_headings and stated_interval(table.preamble) is not None
    if counts or key(column.name) in _COUNTERS:
        return None, zero
    unit = stated_unit(column, TIME) or standard(column.name)
    if unit not in TIME and len(titled := units_above(table.preamble, "time")) == 1:
        unit = titled[0]
    if unit not in TIME:
        unit = "ms" if step > _MAX_DT else "s"
        table.notes.append(f"The times are in {unit}, judging by their step of {step:g}.")
    return float(step * TIME[unit]), zero


def _seconds(stated: Stated) -> float:
    return stated.value * TIME.get(stated.unit, 1e-3 if abs(stated.value) > _MAX_DT else 1.0)


def _interval(table: Table, of_samples: float | None) -> float | None:
    """The interval of the column of times, or else the one in the header."""
    if (stated := stated_interval(table.preamble)) is None:
        return of_samples
    if of_samples is None:
        table.notes.append(f'"{stated.words}" in the header is taken as {_seconds(stated):g} s.')
        return _seconds(stated)
    if not np.isclose(_seconds(stated), of_samples, rtol=0.01):
        table.notes.append(f'The times are {of_samples:g} s apart, despite "{stated.words}".')
    return of_samples


def _zero_in_header(table: Table, dt: float) -> float | None:
    """The position of time zero in samples."""
    if stated := stated_zero_sample(table.preamble):
        zero = stated.value - 1
    elif stated := stated_time_zero(table.preamble):
        zero = _seconds(stated) / dt
    else:
        return None
    table.notes.append(f'By "{stated.words}" in the header, time zero is at sample {zero + 1:g}.')
    return zero


def _landmark(table: Table, values: Floats) -> tuple[Floats, float, float]:
    """After its title come the count, the sample of time zero from 1, and the interval in ms."""
    if values.size < 4 or values[0] != values.size - 3 or not 1 <= values[1] <= values[0]:
        raise table.refusal(
            f"this Landmark wavelet declares {values[0]:g} samples and holds"
            f" {max(values.size - 3, 0)}, or its time zero is outside them; it may be cut short"
        )
    table.notes.append(f"Landmark wavelet: {values[2]:g} ms, time zero at sample {values[1]:g}.")
    return values[3:], float(values[2]) / 1000, float(values[1]) - 1


def _middle(table: Table, amplitudes: Floats) -> float:
    middle = (amplitudes.size - 1) / 2
    peak = int(np.abs(amplitudes).argmax())
    if abs(peak - middle) > 0.5:
        raise table.refusal(
            f"the file does not say where time zero is, and the peak is at sample {peak + 1} of"
            f" {amplitudes.size}, off the middle; set `time_zero` to its time in seconds after the"
            " first sample (0 for a causal wavelet)"
        )
    table.notes.append("Time zero is taken at the peak in the middle; `time_zero` moves it.")
    return peak if amplitudes[peak] != amplitudes[-1 - peak] else middle


def read_wavelet(
    path: FilePath,
    *,
    dt: float | None = None,
    time_zero: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> WaveletSamples:
    """Read a wavelet: amplitudes, with times or not, or a Landmark or HampsonRussell file.

    Args:
        dt: The sample interval in seconds, in place of the file's.
        time_zero: Where the wavelet's zero lies, in seconds after its first sample.
        columns: For "time" and "amplitude", a heading or a column number counted from 1.
        sheet, decimal, encoding: As for `read_log`.
    """
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    chosen = by_role(table.path, columns, ("time", "amplitude"), "columns")
    time_column, amplitude_column = _columns(table, chosen)
    amplitudes = _complete(table, amplitude_column)
    interval = zero = None
    if time_column is None and "landmark" in table.preamble.lower():
        amplitudes, interval, zero = _landmark(table, amplitudes)
    if amplitudes.size < 3 or not amplitudes.any():
        raise table.refusal("a wavelet needs three samples or more, not all of them zero")
    if (count := stated_sample_count(table.preamble)) and count.value != amplitudes.size:
        raise table.refusal(
            f"the header declares {count.value:g} samples and the file holds {amplitudes.size}; it"
            " may be cut short"
        )
    if time_column is not None:
        times = _complete(table, time_column)
        if times[0] > times[-1]:
            times, amplitudes = times[::-1], amplitudes[::-1]
        interval, zero = _time_axis(table, time_column, times)
    if dt is None:
        dt = _interval(table, interval)
    elif interval is not None and not np.isclose(dt, interval):
        table.notes.append(f"`dt` overrides the file's interval of {interval:g} s.")
    if dt is None:
        raise table.refusal("the file gives no sample interval, or several; set `dt`, in seconds")
    if not 1e-5 <= dt <= _MAX_DT:
        raise table.refusal(f"{dt:g} s is no seismic sample interval; set `dt`, such as 0.002")
    if time_zero is None and zero is None:
        zero = _zero_in_header(table, dt)
    if time_zero is None:
        time_zero = dt * (_middle(table, amplitudes) if zero is None else zero)
    length = dt * (amplitudes.size - 1)
    if not 0 <= time_zero <= length * (1 + 1e-9):
        raise table.refusal(
            f"time zero at {time_zero:g} s is outside the wavelet; set `time_zero` from 0 to"
            f" {length:g} s after the first sample"
        )
    return WaveletSamples(amplitudes, round(dt, 12), round(0.0 - time_zero, 12), tuple(table.notes))
