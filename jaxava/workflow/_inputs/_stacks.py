"""The project's stacks, matched position by position and read from their files on request."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.io._internal import GatherFile, at_offset, gather_heads, listing, position_keys
from jaxava.workflow._inputs._matching import Placed, match
from jaxava.workflow._inputs._offset_gathers import LEAST_OFFSET, OffsetGathers, Request
from jaxava.workflow._inputs._overburden import Overburden
from jaxava.workflow._inputs._samples import read_windows
from jaxava.workflow._inputs._vertical_axis import open_in_time
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import StackSection

_READER_KEYS = ("inline_byte", "crossline_byte", "offset_byte", "dt", "sample_format")


class Stacks:
    """Stacks on one set of positions and one time axis. No file stays open.

    Args:
        project: whose wells or velocities may turn the offsets of gathers into angles.

    Attributes:
        positions: inline and crossline ``[position, 2]`` of every trace of any stack, in order.
        record: the times that any stack covers, every `dt` seconds.
        notes: how stacks were matched or formed, where that is not plain.
    """

    def __init__(self, sections: Sequence[StackSection], project: Project | None = None) -> None:
        self._sections = list(sections)
        self.notes: list[str] = []
        members, files = _open(self._sections)
        self.stacks = [group[0] for group in members]
        placed = self._placed(members)
        everything = [one for group in placed for one in group]
        self._keys = np.unique(np.concatenate([one.keys for one in everything]))
        self.positions = np.empty((self._keys.size, 2), np.int32)
        self._places = np.zeros((self._keys.size, 2))
        for one in reversed(everything):
            rows, known = np.searchsorted(self._keys, one.keys), one.places.any(axis=1)
            self.positions[rows], self._places[rows[known]] = one.lines, one.places[known]
        self._layouts = [stack._layout for stack in self.stacks]
        self._live = [
            np.array([self._live_traces(*pair) for pair in zip(*groups, strict=True)])
            for groups in zip(members, placed, strict=True)
        ]
        self._indices = [self._spread(group[0], group[0].traces) for group in placed]
        self.dt = self.stacks[0].dt
        self.record, self._spans = _common_times(self.stacks)
        self._gathers = self._offset_gathers(files, project)
        self.notes += [gathers.note for gathers in self._gathers]

    def _offset_gathers(
        self, files: dict[int, GatherFile], project: Project | None
    ) -> list[OffsetGathers]:
        """Stacks that share a file and its velocities are made in one reading."""
        shared: dict[tuple, dict[int, StackSection]] = {}
        for column, file in files.items():
            section = self._sections[column]
            shared.setdefault((file, repr(section.offset_to_angle), section.match), {})[column] = (
                section
            )
        gathers = []
        for sections in shared.values():
            column, section = next(iter(sections.items()))
            assert section.offset_to_angle is not None
            with about(f"stacks[{column + 1}].offset_to_angle"):
                overburden = Overburden(section.offset_to_angle, project, self)
                times = self.stacks[column].times
                gathers.append(OffsetGathers(sections, files[column], times, overburden))
        return gathers

    def _placed(self, members: list[list[Segy]]) -> list[list[Placed]]:
        placed: list[list[Placed]] = []
        for number, (section, group) in enumerate(zip(self._sections, members, strict=True), 1):
            with about(f"stacks[{number}]"):
                placed.append([Placed(stack) for stack in group])
                same_file = section.file == self._sections[0].file
                notes = [
                    not same_file and match(placed[0][0], one, section.match) for one in placed[-1]
                ]
            if notes[0]:
                self.notes.append(f"stacks[{number}] {notes[0]}")
                if section.match is None:
                    warn_of_input(self.notes[-1])
            if len(group) > 1:
                offsets = listing((stack.offsets[0] for stack in group), 12)
                self.notes.append(f"stacks[{number}] is the mean of the traces at {offsets}")
        return placed

    def _spread(self, placed: Placed, values: np.ndarray) -> np.ndarray:
        """Values by position, -1 where the stack has none. One more -1 ends it, for the row -1."""
        spread = np.full(self._keys.size + 1, -1, np.int32)
        spread[np.searchsorted(self._keys, placed.keys)] = values
        return spread

    def _live_traces(self, stack: Segy, placed: Placed) -> np.ndarray:
        in_file = stack._traces[placed.traces]
        return self._spread(placed, np.where(stack.dead[placed.traces], -1, in_file))

    @cached_property
    def stacks(self) -> list[Segy]:
        """The headers of each stack; of one trace of each gather, if it is a mean of several."""
        return [group[0] for group in _open(self._sections)[0]]

    def __getstate__(self) -> dict[str, Any]:
        # The headers are most of the size, and reading amplitudes does not need them.
        return {name: value for name, value in vars(self).items() if name != "stacks"}

    def rows(self, positions: np.ndarray) -> np.ndarray:
        """Where some positions stand in `positions`, -1 for those that no stack has."""
        wanted = position_keys(*np.reshape(positions, (-1, 2)).T)
        found = np.minimum(np.searchsorted(self._keys, wanted), self._keys.size - 1)
        return np.where(self._keys[found] == wanted, found, -1)

    def indices(self, positions: np.ndarray, stack: int = 0) -> np.ndarray:
        """The traces of ``stacks[stack]`` at some positions, -1 where it has none."""
        return self._indices[stack][self.rows(positions)].astype(np.int64)

    def places(self, positions: np.ndarray) -> np.ndarray:
        """X and Y ``[position, 2]``, from the first stack that has them; NaN off the survey."""
        rows = self.rows(positions)
        return np.where(rows[:, None] < 0, np.nan, self._places[rows])

    def coordinates(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """The `places`, as a result names them."""
        x, y = self.places(positions).T
        return {"x": x, "y": y}

    def traces(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`record`, and the whole traces ``[trace, stack, time]``, with NaN for no data."""
        return self.record, self.cut(positions, np.zeros(len(positions)), self.record.size)

    def cut(self, positions: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
        """``[trace, stack, count]`` from each trace's own sample of `record`, which may be NaN.

        Missing and dead traces, mutes, holes of zeros and times beyond a file's record are NaN. So
        is a mean of angles wherever one of them is, since the rest would stand for another angle.
        A stack of offset gathers is NaN wherever their live traces do not cover its angles.
        """
        rows, starts = self._rows_and_starts(positions, starts, count)
        gathers = np.zeros((len(rows), len(self._layouts), count), np.float32)
        for column, (layout, span) in enumerate(zip(self._layouts, self._spans, strict=True)):
            if self._sections[column].offset_to_angle is not None:
                continue
            for traces in self._live[column][:, rows]:
                gathers[:, column] += read_windows(layout, traces, starts - span.start, count)
            gathers[:, column] /= len(self._live[column])
        for source in self._gathers:
            gathers[:, source.columns] = source.stacks(self._request(source, rows, starts, count))
        return gathers

    def check_angles(self, positions: np.ndarray, starts: np.ndarray, count: int) -> None:
        """Refuse, warn of and note what offset gathers lack of their angles in such a `cut`."""
        rows, starts = self._rows_and_starts(positions, starts, count)
        for source in self._gathers:
            notes = source.check(self._request(source, rows, starts, count))
            # They stand with the file's own note, in place of those of an earlier window.
            place = next(n for n, note in enumerate(self.notes) if note.startswith(source.note))
            self.notes[place] = " ".join([source.note, *notes])

    def _rows_and_starts(
        self, positions: np.ndarray, starts: np.ndarray, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = np.where(np.isfinite(starts), self.rows(positions), -1)
        return rows, np.clip(np.nan_to_num(starts), -count, self.record.size).round().astype(int)

    def _request(
        self, source: OffsetGathers, rows: np.ndarray, starts: np.ndarray, count: int
    ) -> Request:
        column = source.columns[0]
        gathers, first = self._indices[column][rows], self._spans[column].start
        return Request(gathers, self.positions[rows], self._places[rows], starts - first, count)


def _open(sections: Sequence[StackSection]) -> tuple[list[list[Segy]], dict[int, GatherFile]]:
    """For each stack, the one or more offsets of its file whose mean it is.

    A stack of offset gathers has the first trace of each, and its file by the stack's place.
    """
    files: dict[tuple, Segy] = {}
    gathers: dict[tuple, tuple[GatherFile, Segy]] = {}
    members, by_offset = [], {}
    for number, section in enumerate(sections, 1):
        options = section.options(*_READER_KEYS)
        name = (section.file, section.domain, section.start_time, *options.items())
        with about(f"stacks[{number}]"):
            if section.offset_to_angle is None:
                if name not in files:
                    files[name] = open_in_time(partial(Segy, section.file, **options), section)
                members.append(_offsets(files[name], section))
            else:
                if name not in gathers:
                    heads = open_in_time(partial(gather_heads, section.file, **options), section)
                    gathers[name] = GatherFile.of(heads, section.offset_byte)
                by_offset[number - 1], heads = gathers[name]
                members.append([heads])
    return members, by_offset


def _offsets(file: Segy, section: StackSection) -> list[Segy]:
    if section.offset is None:
        return [file]
    (low, high), present = section.offset, np.unique(file.offsets[~file.dead])
    chosen = present[(present >= low) & (present <= high)]
    has = f"the file has {listing(present, 20)}; offset_byte reads them from elsewhere"
    # One stray value may mark a full stack among angles.
    if section.offset == section.angles and (np.abs(present) >= LEAST_OFFSET).sum() > 1:
        raise InputError(
            f"{section.file}: its traces are at {present[0]} to {present[-1]}, which are offsets "
            'and no angles; add offset_to_angle = { well = "name" } or { velocities = { file = '
            '"velocities.sgy", kind = "rms" } }, or set offset_byte to where the angles are'
        )
    if not chosen.size:
        wanted = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        raise InputError(f"{section.file}: no trace has an offset or angle of {wanted}; {has}")
    if section.offset == section.angles and abs(chosen.mean() - (low + high) / 2) > 1:
        raise InputError(
            f"{section.file}: the angles from {low:g} to {high:g} have a mean of "
            f"{chosen.mean():.3g}, off the middle; start and end the group on an angle: {has}"
        )
    return [at_offset(file, offset) for offset in chosen]


def _common_times(stacks: Sequence[Segy]) -> tuple[np.ndarray, list[range]]:
    """The times that any stack covers, and the samples of them that each does."""
    dt, start = stacks[0].dt, min(stack.times[0] for stack in stacks)
    for number, stack in enumerate(stacks, 1):
        steps = (stack.times[[0, -1]] - stacks[0].times[0]) / dt
        if abs(stack.dt / dt - 1) > 1e-6 or np.abs(steps - steps.round()).max() > 0.01:
            raise InputError(
                f"stacks[{number}] is sampled every {stack.dt:g} s from {stack.times[0]:g} s, "
                f"and stacks[1] every {dt:g} s from {stacks[0].times[0]:g} s; resample them alike"
            )
    firsts = [round((stack.times[0] - start) / dt) for stack in stacks]
    spans = [range(n, n + stack.times.size) for n, stack in zip(firsts, stacks, strict=True)]
    return np.round(start + dt * np.arange(max(span.stop for span in spans)), 9), spans
