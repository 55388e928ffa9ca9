"""Where each well ties: at which trace, with what stretch, and at what shift and phase."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from jaxava.models._tie._align import Alignment, Trial, align
from jaxava.models._tie._nearby import at_best_trace, is_clearly_better
from jaxava.models._tie._stretch import stretched


@dataclass(frozen=True)
class Placer:
    """The arguments of `align`, and the largest change of a velocity that a stretch may make."""

    shifts: np.ndarray
    phases: np.ndarray
    signs: np.ndarray
    frequency: float
    max_stretch: float

    def align(self, trials: Sequence[Trial]) -> Alignment:
        return align(trials, self.shifts, self.phases, self.signs, self.frequency)

    def place(self, trials: Sequence[Trial], free: Sequence[bool]) -> tuple[list[Trial], Alignment]:
        """The trials and their alignment. Those that are `free` may be moved and stretched."""
        plain = self.align(trials)
        turns = np.where(np.isnan(self.signs), np.exp(1j * np.deg2rad(plain.phase)), self.signs)
        placed = [
            self._adjusted(trial, trial.used(shift), turns) if is_free else trial
            for trial, shift, is_free in zip(trials, plain.shifts, free, strict=True)
        ]
        if not any(trial.site.is_adjusted for trial in placed):
            return placed, plain
        # Each well was judged at a phase of its own, and must gain at the shared one too.
        gains = self.align(placed).by_shift.max(axis=1) > plain.by_shift.max(axis=1)
        placed = [new if x else old for new, old, x in zip(placed, trials, gains, strict=True)]
        return placed, self.align(placed)

    def _adjusted(self, trial: Trial, used: np.ndarray, turns: np.ndarray) -> Trial:
        def with_stretch(one: Trial) -> Trial:
            if not self.max_stretch:
                return one
            return stretched(one, used, self.shifts, turns, self.max_stretch)

        here = with_stretch(trial)
        if (there := at_best_trace(trial, used, self.shifts, turns)) is None:
            return here
        there = with_stretch(there)
        return there if is_clearly_better(there, here, used, self.shifts, turns) else here

    def opposites(self, phases: np.ndarray) -> "list[Placer]":
        """With the stated polarity reversed, and with none stated, among these phases."""
        reversed_ = replace(self, phases=self.phases + 180, signs=-self.signs)
        return [reversed_, replace(self, phases=phases, signs=np.nan * self.signs)]


def tied_times(fit: xr.Dataset, times: np.ndarray) -> np.ndarray:
    """A well's own two-way times, after the stretch and the shift of its fit."""
    if "stretch" in fit:
        times = times + np.interp(times, fit["well_time"], fit["stretch"])
    return times + float(fit["shift"])
