"""Angle stacks from gathers by offset, which have been corrected for moveout."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.io._internal import LENGTH, GatherFile
from jaxava.workflow._inputs._angle_means import angle_means
from jaxava.workflow._inputs._overburden import Overburden
from jaxava.workflow._inputs._rays import LAYER, incidence_angles
from jaxava.workflow._inputs._samples import windows_of
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._stacks import StackSection

# Angles end below this, and offsets reach beyond it in any unit.
LEAST_OFFSET = 90
_GATHERS_CHECKED = 100
# A block holds about this many samples, and bytes of the file.
_BLOCK_SAMPLES, _BLOCK_BYTES, _BLOCK_GATHERS = 100_000, 4 * 2**20, 32
# Moveout stretches a wavelet to twice its length at 60°, so live data seldom reach the first of
# these angles, and hardly ever the second. Feet that are taken for metres do.
_WIDE, _TOO_WIDE = 60, 70
# A stack that lacks more than this share of the samples that its gathers have is warned of.
_MOST_MUTED = 0.02


class Request(NamedTuple):
    """Windows of `length` samples at some places.

    Attributes:
        gathers: the file's gather at each, or -1.
        starts: the first sample of each, counted in the file.
    """

    gathers: np.ndarray
    positions: np.ndarray
    xy: np.ndarray
    starts: np.ndarray
    length: int

    def take(self, rows: np.ndarray) -> "Request":
        gathers, positions, xy, starts, length = self
        return Request(gathers[rows], positions[rows], xy[rows], starts[rows], length)


class OffsetGathers:
    """The stacks that one file gives through one set of velocities.

    Args:
        sections: by their place among all the stacks, counted from 0.
        times: those of the file's samples.
    """

    def __init__(
        self,
        sections: Mapping[int, StackSection],
        file: GatherFile,
        times: np.ndarray,
        overburden: Overburden,
    ) -> None:
        self.columns, section = list(sections), next(iter(sections.values()))
        assert section.offset_to_angle is not None
        self._file, self._times, self._overburden = file, times, overburden
        self._ranges = np.array([one.angles for one in sections.values()])
        self._name, self._stated_unit = section.file.name, section.offset_to_angle.offset_unit
        self._unit = self._stated_unit or ("ft" if file.layout.in_feet else "m")
        some = np.arange(0, len(file.folds), len(file.folds) // _GATHERS_CHECKED + 1)
        offsets = np.concatenate([np.abs(file.read(some[n : n + 1])[1]) for n in range(len(some))])
        _check_offsets(self._name, offsets, file.folds)
        told = (
            "stated" if self._stated_unit else "by its header" if file.layout.in_feet else "assumed"
        )
        self.note = (
            f"{self._name} holds up to {file.folds.max()} traces a gather, at offsets of about "
            f"{offsets.min()} to {offsets.max()} {self._unit} (the unit is {told}). They were "
            f"stacked by angle, with rays traced through {overburden.description}, smoothed over "
            f"{section.offset_to_angle.smoothing:g} s."
        )

    def stacks(self, request: Request) -> np.ndarray:
        """``[place, stack, count]``, with NaN wherever the live traces do not cover a range."""
        stacks = np.full(
            (len(request.gathers), len(self._ranges), request.length), np.nan, np.float32
        )
        for rows, amplitudes, angles in self._blocks(request):
            stacks[rows] = angle_means(amplitudes, angles, self._ranges).swapaxes(1, 2)
        return stacks

    def _blocks(self, request: Request) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Rows of the request, and their amplitudes and angles ``[row, sample, offset]``."""
        gathers, positions, xy, starts, count = request
        present = np.flatnonzero((gathers >= 0) & (starts > -count) & (starts < self._times.size))
        present = present[np.argsort(gathers[present], kind="stable")]
        fold = int(self._file.folds[gathers[present]].max(initial=1))
        most = min(_BLOCK_SAMPLES // count, _BLOCK_BYTES // self._file.layout.stride) // fold
        size = int(np.clip(most, 1, _BLOCK_GATHERS))
        for first in range(0, present.size, size):
            rows = present[first : first + size]
            amplitudes, offsets = self._read(gathers[rows], starts[rows], count)
            samples = (starts[rows, None] + np.arange(count)[None]).clip(0, self._times.size - 1)
            yield (
                rows,
                amplitudes,
                self._angles(positions[rows], xy[rows], self._times[samples], offsets),
            )

    def _read(
        self, gathers: np.ndarray, starts: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Amplitudes ``[gather, sample, offset]``, and rising offsets ``[gather, offset]`` in m.

        Traces at one distance, as on the two sides of a split spread, are averaged.
        """
        records, signed = self._file.read(gathers)
        owners = np.repeat(np.arange(len(gathers)), self._file.folds[gathers])
        traces = windows_of(self._file.layout, records, starts[owners], count)
        distances = np.abs(signed.astype(np.int64))
        # One trace of a gather may have no offset. Several have lost their headers.
        zeros = np.bincount(owners, distances == 0)
        traces[(distances == 0) & (zeros[owners] > 1)] = np.nan

        order = np.lexsort((distances, owners))
        owners, distances, traces = owners[order], distances[order], traces[order]
        firsts = np.r_[0, 1 + np.flatnonzero(np.diff(owners) | np.diff(distances))]
        sums = np.add.reduceat(np.nan_to_num(traces), firsts, dtype=float)
        live = np.add.reduceat(np.isfinite(traces), firsts, dtype=float)
        owners = owners[firsts]
        places = np.arange(firsts.size) - np.searchsorted(owners, owners)
        amplitudes = np.full((len(gathers), count, places.max() + 1), np.nan)
        amplitudes[owners, :, places] = sums / np.where(live > 0, live, np.nan)
        offsets = np.zeros((len(gathers), places.max() + 1))
        offsets[owners, places] = distances[firsts] * LENGTH[self._unit]
        return amplitudes, offsets

    def _angles(
        self, positions: np.ndarray, xy: np.ndarray, times: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """``[gather, sample, offset]``, between those at the layers' boundaries."""
        above, share = np.divmod(np.maximum(times, 0) / LAYER, 1)
        above = above.astype(int)
        levels = above[:, :1] + np.arange(np.ptp(above, axis=1).max() + 2)[None]
        vp, usable = self._overburden.at(positions, xy, levels.max() + 1)
        angles = incidence_angles(vp, levels, offsets)
        angles[~np.take_along_axis(usable, levels, axis=1) | (levels == 0)] = np.nan
        rows, steps = np.arange(len(times))[:, None], above - above[:, :1]
        upper, lower = angles[rows, steps], angles[rows, steps + 1]
        return np.asarray(upper + (lower - upper) * share[..., None])

    def check(self, request: Request) -> list[str]:
        """Refuse or warn of ranges that the offsets do not cover in a window, and return notes."""
        present = np.flatnonzero(request.gathers >= 0)
        rows = present[:: present.size // _GATHERS_CHECKED + 1]
        some = request.take(rows)
        if not rows.size:
            return []
        ends = np.array([some.starts.min(), some.starts.max() + some.length - 1])
        with about(f"stacks[{self.columns[0] + 1}].offset_to_angle"):
            span = self._times[ends.clip(0, self._times.size - 1)]
            self._overburden.check(some.positions, some.xy, *span)
        reaches, covered, folds = [], [], []
        for _, amplitudes, angles in self._blocks(some):
            live = np.where(np.isfinite(amplitudes), angles, np.nan)
            has_data = np.isfinite(live).any(axis=2)
            live = live[has_data]
            reaches += [np.column_stack([np.fmin.reduce(live, 1), np.fmax.reduce(live, 1)])]
            covered += [np.isfinite(angle_means(amplitudes, angles, self._ranges))[has_data]]
            folds += [
                np.column_stack([((live >= a) & (live <= b)).sum(1) for a, b in self._ranges])
            ]
        if not sum(map(len, reaches)):
            return []
        nearest, farthest = np.median(np.concatenate(reaches), axis=0)
        reach = (
            f"the live traces of {self._name} cover about {nearest:.0f}° to {farthest:.0f}° there"
        )
        self._check_unit(farthest, reach)
        notes = [f"In the window its live traces cover about {nearest:.0f}° to {farthest:.0f}°."]
        for stack in zip(
            self.columns,
            self._ranges,
            np.concatenate(covered).T,
            np.concatenate(folds).T,
            strict=True,
        ):
            notes.append(self._check_range(*stack, reach))
        return notes

    def _check_unit(self, farthest: float, reach: str) -> None:
        if self._unit == "ft" or farthest < (_TOO_WIDE if self._stated_unit else _WIDE):
            return
        message = (
            f"stacks[{self.columns[0] + 1}]: the window is reached at unlikely angles, as if feet "
            f'were taken for metres: {reach}; set offset_to_angle.offset_unit = "ft"'
        )
        if not self._stated_unit:
            raise InputError(f'{message}, or "m" if the offsets are that long')
        warn_of_input(f"{message} if they are")

    def _check_range(
        self, column: int, angles: np.ndarray, covered: np.ndarray, folds: np.ndarray, reach: str
    ) -> str:
        name = f"stacks[{column + 1}]"
        wanted = " to ".join(f"{angle:g}°" for angle in dict.fromkeys(angles))
        if not covered.any():
            raise InputError(
                f"{name}: the offsets do not cover {wanted} anywhere in the window: {reach}, and "
                f"must leave no gap of over 10°; choose other angles, or check the velocities and "
                f'offset_to_angle.offset_unit, which is now "{self._unit}"'
            )
        muted, fold = 1 - covered.mean(), float(np.median(folds[covered]))
        if muted > _MOST_MUTED:
            warn_of_input(
                f"{name} is muted in about {muted:.0%} of the window, where the offsets do not "
                f"cover {wanted}: {reach}; a narrower range would keep more"
            )
        held = f"holds about {fold:.0f} offset{'s' * (round(fold) != 1)}"
        how = held if fold >= 1 else "is interpolated between two offsets"
        return f"{name} {how}" + f", and is muted in {muted:.0%} of it" * int(muted >= 0.005) + "."


def _check_offsets(name: str, offsets: np.ndarray, folds: np.ndarray) -> None:
    if folds.max() == 1:
        raise InputError(
            f"{name} has one trace at each position, so it holds no gathers; leave offset_to_angle "
            "out of a stack, or set inline_byte and crossline_byte to the gathers' line numbers"
        )
    if not np.ptp(offsets):
        raise InputError(
            f"every offset of {name} is {offsets[0]}; set offset_byte to where they are"
        )
    if offsets.max() < LEAST_OFFSET:
        raise InputError(
            f"the offsets of {name} run only from {offsets.min()} to {offsets.max()}; if they are "
            "angles, leave offset_to_angle out, and if they count the traces, set offset_byte"
        )
