"""The project's stacks: which traces to invert, and their gathers within the window."""

import warnings

import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.io import Segy
from jaxava.workflow._project import about
from jaxava.workflow._schema._project import Project
from jaxava.workflow._schema._stacks import TracesSection
from jaxava.workflow._window import Window

_READER_KEYS = ("inline_byte", "crossline_byte", "offset", "offset_byte", "dt", "sample_format")
_BLOCK = 2000
_NEIGHBOURS = 200
_SAMPLES = (8, 1000)


class Survey:
    """Stacks matched by inline and crossline, and cut to the window."""

    def __init__(self, project: Project) -> None:
        self.stacks: list[Segy] = []
        self._samples: list[np.ndarray] = []
        self.window = Window(project)
        start, end = self.window.start, self.window.end
        for number, section in enumerate(project.stacks, 1):
            with about(f"stacks[{number}]"):
                stack = Segy(section.file, **section.options(*_READER_KEYS))
                if np.unique([stack.inlines, stack.crosslines], axis=1).shape[1] < len(stack):
                    raise InputError(
                        f"{section.file} has several traces at one position; if it holds gathers, "
                        "pick one angle with offset"
                    )
            slack = stack.dt / 100
            if start < stack.times[0] - slack or end > stack.times[-1] + slack:
                raise InputError(
                    f"window: {start:g} to {end:g} s reaches outside {section.file}, which runs "
                    f"from {stack.times[0]:g} to {stack.times[-1]:g} s"
                )
            self.stacks.append(stack)
            inside = (stack.times > start - slack) & (stack.times < end + slack)
            self._samples.append(np.flatnonzero(inside))

        self.times, self.dt = self.stacks[0].times[self._samples[0]], self.stacks[0].dt
        if not _SAMPLES[0] <= len(self.times) <= _SAMPLES[1]:
            raise InputError(
                f"window: it holds {len(self.times)} samples, and must hold {_SAMPLES[0]} to "
                f"{_SAMPLES[1]}"
            )
        for number, (stack, samples) in enumerate(zip(self.stacks, self._samples, strict=True), 1):
            times = stack.times[samples]
            if times.shape != self.times.shape or np.abs(times - self.times).max() > self.dt / 100:
                raise InputError(
                    f"stacks[{number}] is sampled every {stack.dt:g} s from {stack.times[0]:g} s, "
                    f"and stacks[1] every {self.dt:g} s from {self.stacks[0].times[0]:g} s; "
                    "resample them alike"
                )

    def gathers(self, positions: np.ndarray) -> np.ndarray:
        """``[trace, stack, time]``, with NaN for missing and dead traces and for mutes."""
        gathers = np.empty((len(positions), len(self.stacks), len(self.times)), np.float32)
        for column, (stack, samples) in enumerate(zip(self.stacks, self._samples, strict=True)):
            for start in range(0, len(positions), _BLOCK):
                found = stack.locate(*positions[start : start + _BLOCK].T)
                traces = stack.read(np.where(stack.dead[found], -1, found))
                gathers[start : start + _BLOCK, column] = _unmuted(traces)[:, samples]
        return gathers

    def shifts(self, positions: np.ndarray) -> np.ndarray:
        """How much later than `times` the window lies at each position, in seconds."""
        return self.window.shifts(positions, self.dt)

    def select(self, traces: TracesSection) -> tuple[np.ndarray, np.ndarray]:
        """The positions ``[trace, 2]`` that are asked for and have data, and their gathers."""
        lines = np.hstack([[stack.inlines, stack.crosslines] for stack in self.stacks])
        everywhere = np.unique(lines.T, axis=0).astype(int)
        low, high = everywhere.min(axis=0), everywhere.max(axis=0)
        extent = f"the stacks have inlines {low[0]} to {high[0]}, crosslines {low[1]} to {high[1]}"
        if traces.at is not None:
            positions = np.unique(traces.at, axis=0)
            for position in positions:
                if not (everywhere == position).all(axis=1).any():
                    raise InputError(
                        f"traces.at: there is no trace at {position.tolist()}; {extent}"
                    )
        else:
            positions = everywhere
            for axis, key in enumerate(("inlines", "crosslines")):
                first, last = getattr(traces, key) or (low[axis], high[axis])
                numbers = np.unique(everywhere[:, axis])
                wanted = numbers[(numbers >= first) & (numbers <= last)][:: traces.every]
                positions = positions[np.isin(positions[:, axis], wanted)]
                if len(positions) == 0:
                    raise InputError(
                        f"traces.{key}: no trace lies from {first} to {last}; {extent}"
                    )

        gathers = self.gathers(positions)
        live = ~np.isnan(gathers).all(axis=2)
        for number, count in enumerate(live.sum(axis=0), 1):
            if count == 0:
                raise InputError(
                    f"stacks[{number}] is dead, muted or absent in the window at every chosen "
                    "trace; check the window, and that the stacks share their line numbers"
                )
        kept = live.any(axis=1)
        for count, fate in (
            ((~kept).sum(), "have no data in the window and were left out"),
            ((kept & ~live.all(axis=1)).sum(), "lack one or more stacks and rest on the others"),
        ):
            if count:
                warnings.warn(f"{count} of {len(kept)} traces {fate}", InputWarning, stacklevel=2)
        return positions[kept], gathers[kept]

    def line_through(self, position: np.ndarray) -> np.ndarray:
        """The gathers nearest to a position, in order along the longer of its two lines."""
        stack = self.stacks[0]
        lines = np.unique(np.column_stack([stack.inlines, stack.crosslines]), axis=0)
        line = max((lines[lines[:, axis] == position[axis]] for axis in (0, 1)), key=len)
        nearest = np.argsort(np.abs(line - position).sum(axis=1))[:_NEIGHBOURS]
        return self.gathers(line[np.sort(nearest)])

    def coordinates(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """X and Y of each position, from the first stack that has it."""
        x, y = np.full((2, len(positions)), np.nan)
        for stack in reversed(self.stacks):
            found = stack.locate(*positions.T)
            x, y = np.where(found < 0, x, stack.x[found]), np.where(found < 0, y, stack.y[found])
        return {"x": x, "y": y}


def _unmuted(traces: np.ndarray) -> np.ndarray:
    """Zeros that run in from either end are a mute. One amid live samples is an amplitude."""
    silent = traces == 0
    from_top = np.logical_and.accumulate(silent, axis=1)
    from_base = np.logical_and.accumulate(silent[:, ::-1], axis=1)[:, ::-1]
    return np.where(from_top | from_base | np.isinf(traces), np.nan, traces)
