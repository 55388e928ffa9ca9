"""How much of each sample lies between a prospect's top and base, and above its contact."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.prospects._realisations import Realisations

_LATEST = 30.0


class Interval(NamedTuple):
    """Times are each trace's own window's.

    Attributes:
        edges: ``[sample + 1]``, of the samples' cells.
        top, base: ``[trace]``, within the edges.
        contact: ``[trace]``: a time, or if it `is_in_depth`, metres below the top.
        errors: ``[draw]``, added to the contact.
    """

    edges: np.ndarray
    top: np.ndarray
    base: np.ndarray
    contact: np.ndarray | None
    is_in_depth: bool
    errors: np.ndarray

    def metres(self, rows: slice, vp: np.ndarray) -> np.ndarray:
        """``[trace, draw, sample]``, by each draw's own Vp. A trace without a result has none."""
        top, base, vp = self.top[rows, None, None], self.base[rows, None, None], np.nan_to_num(vp)
        level = (
            None if self.contact is None else (self.contact[rows, None] + self.errors)[..., None]
        )
        if level is not None and not self.is_in_depth:
            base = np.minimum(base, level)
        seconds = np.diff(np.maximum(np.minimum(self.edges, base), top)).astype(vp.dtype)
        metres = np.nan_to_num(vp * seconds / 2)
        if level is None or not self.is_in_depth:
            return np.asarray(metres)
        above = metres.cumsum(axis=-1) - metres
        return np.asarray(np.nan_to_num(level - above).clip(0, metres).astype(vp.dtype))


def bounds_of(draws: Realisations, top: Any, base: Any) -> tuple[np.ndarray, ...]:
    """The edges of the cells, and the top and base within them, in window times."""
    times, half = draws.times, (draws.times[1] - draws.times[0]) / 2
    edges = np.r_[times - half, times[-1] + half]
    top, base = (
        np.full(len(draws.shifts), end) if given is None else _times(draws, name, given)
        for name, given, end in (("top", top, edges[0]), ("base", base, edges[-1]))
    )
    live = draws.is_live & np.isfinite(top + base)
    if not (np.minimum(base, edges[-1]) > np.maximum(top, edges[0]))[live].any():
        raise InputError(
            "the prospect's top and base leave nothing of the inverted window; they are two-way "
            "seconds, and the top is the earlier"
        )
    if beyond := int(((top < edges[0] - half) | (base > edges[-1] + half))[live].sum()):
        warnings.warn(
            f"at {beyond:,} of {live.sum():,} traces the prospect reaches beyond the inverted "
            "window, and only the part within it counts",
            InputWarning,
            stacklevel=4,
        )
    return edges, top.clip(edges[0], edges[-1]), base.clip(edges[0], edges[-1])


def by_trace(draws: Realisations, name: str, given: Any) -> np.ndarray:
    """From one number, or one for each trace."""
    try:
        return np.broadcast_to(np.asarray(given, float), draws.shifts.shape)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is one number, or one for each of the result's {len(draws.shifts):,} traces"
        ) from None


def _times(draws: Realisations, name: str, given: Any) -> np.ndarray:
    if isinstance(given, str):
        picks = draws.summary.get("horizon_time_pick")
        known = [] if picks is None else picks["horizon"].to_numpy().tolist()
        if picks is None or given not in known:
            raise InputError(f"{name} is {given!r}, and the result has the horizons {known}")
        given = picks.sel(horizon=given)
    times = by_trace(draws, name, given)
    if (np.abs(times) > _LATEST).any():
        raise InputError(f"{name} is in two-way seconds; got {np.nanmax(times):g}")
    return np.asarray(times - draws.shifts)
