"""One well of a draft, and roughly where its logs lie in depth and in time."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from jaxava.io import Checkshots, Deviation, Tops, WellLog
from jaxava.io._internal import Wellhead
from jaxava.workflow._init._sorting import FileEntry

_FAR = 1e4  # m for which a well's clock runs on beyond its sonic


@dataclass(eq=False)
class DraftWell:
    """A log with the files that belong to it, and what the draft will say of it.

    Attributes:
        trace: the one that it passes, if it lies in the survey.
        is_at_only_trace: whether the survey has one position, at which it is placed.
        proposed: for each file that matches it but for a suffix, the name that the file has.
        tops: its own picks from each table, in measured depth.
        anchor: a horizon, its measured depth and its time, which stand in for checkshots.
        top, base, placed_by: the measured depths to use, and how they were found.
        left_out: why it does not inform the prior.
        curves: the names that [facies] uses, and its own.
        derived: the curves that it is to derive, with their keys.
    """

    log: FileEntry[WellLog]
    checkshots: FileEntry[Checkshots] | None = None
    deviation: FileEntry[Deviation] | None = None
    head: FileEntry[Wellhead] | None = None
    trace: int | None = None
    is_at_only_trace: bool = False
    proposed: dict[FileEntry, str] = field(default_factory=dict)
    tops: list[Tops] = field(default_factory=list)
    needs_elevation: bool = False
    anchor: tuple[str, float, float] | None = None
    top: float | None = None
    base: float | None = None
    placed_by: str = ""
    left_out: str = ""
    curves: dict[str, str] = field(default_factory=dict)
    derived: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.log.content.name

    @property
    def names(self) -> list[str]:
        """Its name, and that of its log's file unless that holds other wells too."""
        return [self.name] + ([] if self.log.is_part else [self.log.path.stem])

    @cached_property
    def lacking(self) -> list[str]:
        """Those of vp, vs and rho that it has nowhere."""
        curves = {role: getattr(self.log.content, role) for role in ("vp", "vs", "rho")}
        return [role for role, curve in curves.items() if curve is None or np.isnan(curve).all()]

    @cached_property
    def complete(self) -> np.ndarray:
        """The measured depths that have all the elastic curves that the well has."""
        log = self.log.content
        curves = [getattr(log, role) for role in ("vp", "vs", "rho") if role not in self.lacking]
        return log.depth[np.isfinite([log.depth, *curves]).all(axis=0)]

    @property
    def is_timed(self) -> bool:
        return self.anchor is not None or bool(self.checkshots and self.checkshots.is_complete)

    @property
    def is_tied(self) -> bool:
        return self.trace is not None and bool(self.checkshots or self.anchor)

    def source(self, name: str) -> FileEntry | None:
        """The file that is most to be trusted for the wellhead's x, y or elevation."""
        items: list[FileEntry | None] = [self.deviation, self.head, self.checkshots]
        return next((x for x in items if x and getattr(x.content, name, None) is not None), None)

    def stated(self, name: str) -> float | None:
        source = self.source(name)
        return None if source is None else getattr(source.content, name)

    def add_tops(self, tops: Tops) -> None:
        md = tops.depth
        if tops.depth_kind == "tvdss":
            self.needs_elevation = True
            md = md + (self.stated("elevation") or 0)
        if tops.depth_kind != "md" and self.deviation is not None:
            md = self.deviation.content._measured_depth(md)
        self.tops.append(replace(tops, depth=md, depth_kind="md")._take(np.isfinite(md)))

    def picks(self) -> tuple[list[str], np.ndarray]:
        """The names and measured depths of all its tops, from the top down."""
        pairs = {pair for table in self.tops for pair in zip(table.depth, table.names, strict=True)}
        return [name for _, name in sorted(pairs)], np.array([md for md, _ in sorted(pairs)])

    def vertical(self, md: np.ndarray) -> np.ndarray:
        tvd = md if self.deviation is None else self.deviation.content.at(md)[0]
        return tvd - (self.stated("elevation") or 0)

    def times(self, md: np.ndarray) -> np.ndarray | None:
        return self.clock(md) if self.is_timed else None

    def clock(self, md: np.ndarray) -> np.ndarray:
        """Two-way time if the well is timed, and otherwise the sonic's from an arbitrary zero."""
        return np.asarray(np.interp(md, *self._time_curve()))

    def depth_at(self, times: np.ndarray) -> np.ndarray:
        """The inverse of `clock`."""
        return np.asarray(np.interp(times, *self._time_curve()[::-1]))

    def _time_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Linear between checkshots, and at the log's median velocity beyond them or the sonic."""
        log, vp = self.log.content, np.asarray(self.log.content.vp)
        md, speed = log.depth[np.isfinite(vp)], np.nanmedian(vp)
        depth = np.maximum.accumulate(self.vertical(md))
        md, depth = (np.r_[x[0] - _FAR, x, x[-1] + _FAR] for x in (md, depth))
        if self.checkshots is not None and self.checkshots.is_complete:
            shots = self.checkshots.content
            levels = self.vertical(shots.depth) if shots.depth_kind == "md" else shots.depth
            at = np.union1d(md, np.interp(levels, depth, md))
            depth = np.interp(at, md, depth)
            beyond = depth - np.clip(depth, levels[0], levels[-1])
            return at, np.interp(depth, levels, shots.time) + 2 * beyond / speed
        speeds = np.r_[speed, vp[np.isfinite(vp)][1:], speed]
        times = np.r_[0, np.cumsum(2 * np.diff(depth) / speeds)]
        if self.anchor is not None:
            times += self.anchor[2] - np.interp(self.anchor[1], md, times)
        return md, times
