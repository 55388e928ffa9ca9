"""Writing SEG-Y and LAS."""

import re
from collections.abc import Mapping
from io import StringIO
from pathlib import Path

import lasio
import numpy as np
import segyio
from numpy.typing import ArrayLike
from segyio import BinField, TraceField

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava.io._tables._text import FilePath

_INT16, _INT32 = 2**15 - 1, 2**31 - 1
_TEXT = {
    1: "WRITTEN BY JAXAVA. TWO-WAY TIME, IEEE FLOATS, METRES",
    2: "INLINE: BYTES 189-192. CROSSLINE: BYTES 193-196",
    3: "X: BYTES 181-184. Y: BYTES 185-188. THEIR SCALAR: BYTES 71-72",
    39: "SEG Y REV1",
    40: "END TEXTUAL HEADER",
}


def time_fields(path: FilePath, times: np.ndarray) -> tuple[int, int, int]:
    """The interval in µs, the delay, and the scalar that turns the delay into ms."""
    interval = np.round((times[-1] - times[0]) / max(times.size - 1, 1) * 1e6)
    even = np.allclose(times, times[0] + interval / 1e6 * np.arange(times.size), 0, 2e-6)
    if not (even and 0 < interval <= _INT16 and times.size <= 2 * _INT16):
        raise InputError(
            f"{path}: `times` must be 2 to 65,534 seconds that rise in equal steps of a whole"
            " number of microseconds, up to 32 ms"
        )
    for divisor in (1, 10, 100, 1000):
        delay = round(times[0] * 1000 * divisor)
        if abs(delay) <= _INT16 and abs(delay / divisor / 1000 - times[0]) < 1e-6:
            return int(interval), delay, -divisor if divisor > 1 else 1
    raise InputError(f"{path}: SEG-Y cannot start at {times[0]:.9g} s; start `times` on a whole ms")


def write_segy(
    path: FilePath,
    traces: ArrayLike,
    *,
    times: ArrayLike,
    inlines: ArrayLike,
    crosslines: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
) -> None:
    """Write `traces` [trace, sample] as SEG-Y revision 1, with IEEE floats and standard bytes.

    `times` is in seconds. The other arguments have one value for each trace; `x` and `y` are kept
    to a centimetre. NaN is written as zero, and a trace of nothing else is flagged as dead.
    """
    traces, times = np.asarray(traces, np.float32), np.asarray(times, float)
    if traces.ndim != 2 or not traces.size or times.shape != traces.shape[1:]:
        raise InputError(
            f"{path}: `traces` has the shape {traces.shape} and `times` {times.shape}; they must"
            " be [trace, sample] and [sample]"
        )
    interval, delay, time_scalar = time_fields(path, times)
    fields = {}
    for name, byte, values, scale in (
        ("inlines", TraceField.INLINE_3D, inlines, 1),
        ("crosslines", TraceField.CROSSLINE_3D, crosslines, 1),
        ("x", TraceField.CDP_X, x, 100),
        ("y", TraceField.CDP_Y, y, 100),
    ):
        scaled = np.round(np.asarray(values, float) * scale)
        if scaled.shape not in ((), traces.shape[:1]) or not np.all(np.abs(scaled) <= _INT32):
            raise InputError(
                f"{path}: `{name}` needs a number below {_INT32 // scale:,} for each of the"
                f" {len(traces)} traces"
            )
        fields[byte] = np.broadcast_to(scaled, len(traces)).astype(int)
    common = {
        TraceField.SourceGroupScalar: -100,
        TraceField.CoordinateUnits: 1,
        TraceField.DelayRecordingTime: delay,
        TraceField.ScalarTraceHeader: time_scalar,
        TraceField.TRACE_SAMPLE_COUNT: times.size,
        TraceField.TRACE_SAMPLE_INTERVAL: interval,
    }
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, times * 1000, len(traces)
    with writing(path), segyio.create(str(path), spec) as file:
        file.text[0] = segyio.tools.create_text_header(_TEXT)
        file.bin.update(
            {
                BinField.Traces: 1,
                BinField.AuxTraces: 0,
                BinField.Interval: interval,
                BinField.IntervalOriginal: interval,
                BinField.EnsembleFold: 1,
                BinField.SortingCode: 4,
                BinField.MeasurementSystem: 1,
                BinField.SEGYRevision: 1,
                BinField.TraceFlag: 1,
            }
        )
        for index, trace in enumerate(traces):
            missing = np.isnan(trace)
            file.header[index] = {
                TraceField.TRACE_SEQUENCE_LINE: index + 1,
                TraceField.TRACE_SEQUENCE_FILE: index + 1,
                TraceField.TraceIdentificationCode: 2 if missing.all() else 1,
                **common,
                **{byte: values[index] for byte, values in fields.items()},
            }
            file.trace[index] = np.where(missing, np.float32(0), trace)


def write_las(
    path: FilePath,
    *,
    name: str,
    depth: ArrayLike,
    curves: Mapping[str, tuple[ArrayLike, str, str]],
) -> None:
    """Write LAS 2.0. `depth` is in metres; `curves` maps mnemonics to (values, unit, description).

    Values are written as given, to ten digits, with -999.25 for what is not finite.
    """
    depth = np.asarray(depth, float)
    if depth.ndim != 1 or not depth.size or not np.isfinite(depth).all():
        raise InputError(f"{path}: `depth` must be a list of numbers with no gaps")
    las = lasio.LASFile()
    las.well["WELL"].value = " ".join(name.split())
    las.well["NULL"].value = -999.25
    las.append_curve("DEPT", depth, unit="m", descr="Depth")
    for mnemonic, (values, unit, description) in curves.items():
        if not re.fullmatch(r"[^\s.:~#][^\s.:]*", mnemonic) or re.search(r"[\s:]", unit):
            raise InputError(
                f'{path}: LAS cannot hold the curve "{mnemonic}" in "{unit}"; leave out spaces and'
                " colons, and dots in the mnemonic"
            )
        values = np.asarray(values)
        if values.shape != depth.shape or values.dtype.kind not in "biuf":
            raise InputError(f"{path}: {mnemonic} needs a number for each of {depth.size} depths")
        description = " ".join(description.replace(":", ",").split())
        las.append_curve(
            mnemonic, np.where(np.isfinite(values), values, np.nan), unit=unit, descr=description
        )
    steps = np.diff(depth)
    step = steps.mean() if steps.size and np.ptp(steps) < 1e-6 else 0
    ends = {"STRT": f"{depth[0]:.10g}", "STOP": f"{depth[-1]:.10g}", "STEP": f"{step:.10g}"}
    las.write(
        text := StringIO(), version=2.0, wrap=False, fmt="%.10g", len_numeric_field=16, **ends
    )
    # Without a byte-order mark, other readers take UTF-8 for a legacy code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with writing(path):
        Path(path).write_text(text.getvalue(), encoding=encoding)
