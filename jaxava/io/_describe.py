"""What a file holds, in a form that can be printed as JSON."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxava._errors import InputError
from jaxava.io._horizons._formats import read_any_horizon, read_horizon
from jaxava.io._kinds import identify
from jaxava.io._segy._file import Segy
from jaxava.io._tables._load import load_table
from jaxava.io._tables._table import Table
from jaxava.io._tables._text import FilePath, listing
from jaxava.io._wavelets import read_wavelet
from jaxava.io._wells._checkshots import read_checkshots
from jaxava.io._wells._deviation import read_deviation
from jaxava.io._wells._logs import read_log
from jaxava.io._wells._tops import read_tops
from jaxava.io._wells._wellheads import wellheads_from_table


def _range(values: NDArray[Any]) -> list[float]:
    return [values.min().item(), values.max().item()]


def _segy(path: FilePath, options: Mapping[str, Any]) -> dict[str, Any]:
    segy = Segy(path, **options)
    power, count, dead, peak = 0.0, 0, 0, 0.0
    size = max(2**20 // segy.times.size, 1)
    for start in range(0, len(segy), size):
        indices = np.arange(start, min(start + size, len(segy)))
        block = segy.read(indices)
        finite = np.isfinite(block)
        block[~finite] = 0
        power += float(np.square(block, dtype=float).sum())
        count += int(finite.sum())
        dead += int(np.sum(segy.dead[indices] | ~block.any(axis=1)))
        peak = max(peak, float(np.abs(block).max()))
    notes = list(segy.notes)
    if missing := len(segy) * segy._layout.stored_samples - count:
        notes.append(f"{missing} samples are not finite numbers, and are left out of the RMS.")
    return {
        "traces": len(segy),
        "samples": segy.times.size,
        "dt": segy.dt,
        "rms": (power / count) ** 0.5 if count else None,
        "peak": peak,
        "dead_traces": dead,
        "time_range": _range(segy.times),
        "inline_range": _range(segy.inlines),
        "inline_count": np.unique(segy.inlines).size,
        "crossline_range": _range(segy.crosslines),
        "crossline_count": np.unique(segy.crosslines).size,
        "offset_range": _range(segy.offsets),
        "offset_count": np.unique(segy.offsets).size,
        "x_range": _range(segy.x),
        "y_range": _range(segy.y),
        "notes": notes,
    }


def _wells(table: Table, options: Mapping[str, Any], option: str) -> list[Table]:
    """The chosen well, or else each of the wells in a table. `option` may name their column."""
    roles, well = options.get(option), options.get("well")
    heading = roles.get("well") if isinstance(roles, Mapping) else None
    if well is None and (wells := table.wells(heading, f"{option}.well")):
        return [table.of_well(name, rows) for name, rows in wells.items()]
    return [table.one_well(well, heading, f"{option}.well")]


def _notes(wells: Mapping[str, tuple[str, ...]]) -> list[str]:
    """The notes that all wells share, once, and the others by well."""
    shared = [note for note in next(iter(wells.values())) if all(note in n for n in wells.values())]
    own = [f"{well}: {note}" for well, n in wells.items() for note in n if note not in shared]
    several = [f"The figures are for all {len(wells)} wells together; `well` picks one."]
    return shared + own + (several if len(wells) > 1 else [])


def _log(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    logs = [read_log(one, **options) for one in _wells(table, options, "curves")]
    depth = np.concatenate([log.depth for log in logs])
    summary: dict[str, Any] = {
        "wells": [log.name for log in logs],
        "rows": depth.size,
        "depth_range": _range(depth),
    }
    for role in ("vp", "vs", "rho"):
        having = [log for log in logs if getattr(log, role) is not None]
        values = np.concatenate([[], *(getattr(log, role) for log in having)])
        if (known := np.isfinite(values)).any():
            depth = np.concatenate([log.depth for log in having])
            summary[f"{role}_median"] = float(np.median(values[known]))
            summary[f"{role}_depth_range"] = _range(depth[known])
    summary["curves"] = list(logs[0].mnemonics)
    summary["notes"] = _notes({log.name: log.notes for log in logs})
    return summary


def _checkshots(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    wells = {one.well: read_checkshots(one, **options) for one in _wells(table, options, "columns")}
    depth = np.concatenate([shots.depth for shots in wells.values()])
    first = next(iter(wells.values()))
    return {
        "wells": list(filter(None, wells)),
        "rows": depth.size,
        "depth_kind": first.depth_kind,
        "depth_range": _range(depth),
        "time_range": _range(np.concatenate([shots.time for shots in wells.values()])),
        **(
            {"elevation": first.elevation}
            if len(wells) == 1 and first.elevation is not None
            else {}
        ),
        "notes": _notes({name: shots.notes for name, shots in wells.items()}),
    }


def _wavelet(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    wavelet = read_wavelet(table, **options)
    count = wavelet.amplitudes.size
    padded = max(4096, count)
    spectrum = np.abs(np.fft.rfft(wavelet.amplitudes, padded))
    return {
        "samples": count,
        "dt": wavelet.dt,
        "time_range": [wavelet.start, round(wavelet.start + wavelet.dt * (count - 1), 12)],
        "peak": float(np.abs(wavelet.amplitudes).max()),
        "peak_frequency": round(float(spectrum.argmax()) / (padded * wavelet.dt), 1),
        "notes": list(wavelet.notes),
    }


def _deviation(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    surveys = [read_deviation(one, **options) for one in _wells(table, options, "columns")]
    head = {name: getattr(surveys[0], name) for name in ("x", "y", "elevation")}
    return {
        "wells": [survey.well for survey in surveys],
        "rows": sum(survey.md.size for survey in surveys),
        "depth_range": _range(np.concatenate([survey.md for survey in surveys])),
        "tvd_range": _range(np.concatenate([survey.tvd for survey in surveys])),
        "reach": max(float(np.hypot(survey.east, survey.north).max()) for survey in surveys),
        **{name: value for name, value in head.items() if value is not None and len(surveys) == 1},
        "notes": _notes({survey.well: survey.notes for survey in surveys}),
    }


def _wellheads(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    wells = list(wellheads_from_table(table))
    return {"wells": wells, "rows": len(wells), "notes": table.notes}


def _tops(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    tops = read_tops(table, **options)
    return {
        "wells": list(dict.fromkeys(tops.wells)),
        "tops": list(dict.fromkeys(tops.names)),
        "rows": tops.depth.size,
        "depth_kind": tops.depth_kind,
        "depth_range": _range(tops.depth),
        "notes": list(tops.notes),
    }


def _horizon(path: FilePath, options: Mapping[str, Any]) -> dict[str, Any]:
    horizon = read_any_horizon(path, **options)
    where = {"inline": horizon.inlines, "crossline": horizon.crosslines}
    where |= {"x": horizon.x, "y": horizon.y}
    return {
        "name": horizon.name,
        "domain": horizon.domain,
        "picks": horizon.values.size,
        "value_range": _range(horizon.values),
        **{f"{name}_range": _range(at) for name, at in where.items() if at is not None},
        "notes": list(horizon.notes),
    }


# For each kind of file, the reader whose options it takes, and its summary.
_READERS: dict[str, tuple[Callable[..., object], Callable[..., dict[str, Any]]]] = {
    "segy": (Segy, _segy),
    "log": (read_log, _log),
    "checkshots": (read_checkshots, _checkshots),
    "deviation": (read_deviation, _deviation),
    "wellheads": (load_table, _wellheads),
    "tops": (read_tops, _tops),
    "wavelet": (read_wavelet, _wavelet),
    "horizon": (read_horizon, _horizon),
}


def describe(path: FilePath, *, kind: str | None = None, **options: Any) -> dict[str, Any]:
    """Summarise a file in plain numbers, strings and lists, in SI units and without NaN.

    `kind` is "segy", "log", "checkshots", "deviation", "wellheads", "tops", "wavelet" or
    "horizon", by default found from the content. The `options` are those of that kind's reader;
    any that are None are ignored.
    """
    if kind not in (None, *_READERS):
        raise InputError(f'{path}: `kind` is "{kind}"; use one of {listing(_READERS)}')
    options = {name: value for name, value in options.items() if value is not None}
    kind, table = identify(path, kind, options)
    reader, summarise = _READERS[kind]
    allowed = list(inspect.signature(reader).parameters)[1:]
    if unknown := [name for name in options if name not in allowed]:
        raise InputError(
            f"{path}: `{unknown[0]}` does not apply to a {kind} file, which takes"
            f" {listing(allowed)}"
        )
    return {"kind": kind, **summarise(path if table is None else table, options)}
