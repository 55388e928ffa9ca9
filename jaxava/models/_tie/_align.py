"""One phase for the survey and one shift for each well, by a search over both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxava._errors import InputError
from jaxava.models._tie._site import TieSite

FEWEST_SAMPLES = 16
# The wavelet's main part holds all but this share of its energy at each end.
_TAIL = 0.025


@dataclass(frozen=True)
class Trial:
    """A site with the complex synthetics of a trial wavelet, and where they are complete.

    `kernels` is that wavelet on the fine grid, and `main_part` the lags between which it lies.
    """

    site: TieSite
    synthetics: np.ndarray
    complete: np.ndarray
    kernels: np.ndarray
    main_part: tuple[float, float]

    @classmethod
    def of(
        cls, site: TieSite, lags: np.ndarray, kernels: np.ndarray, shifts: np.ndarray
    ) -> "Trial":
        """Reflections beyond the logs would pass for noise, so data near their ends are left."""
        energy = np.cumsum((kernels.real**2).sum(axis=0))
        early, late = np.interp([_TAIL, 1 - _TAIL], energy / energy[-1], lags)
        trial = cls(
            site, site.convolved(kernels), site.complete(early, late), kernels, (early, late)
        )
        if (shared := trial.used(shifts).sum(axis=1).min()) < FEWEST_SAMPLES:
            raise InputError(
                f"well {site.name}: clear of their ends and gaps, its logs and the stacks share "
                f"{shared} samples, and a tie needs {FEWEST_SAMPLES}; check its times and its "
                "position, lengthen the tie's window, or leave it out of the tie"
            )
        if not (np.nanstd(site.data[:, trial.used(0)], axis=1) > 0).all():
            raise InputError(f"well {site.name}: a stack is constant where the logs are")
        if np.abs(site.reflectivity).max() < 1e-6:
            raise InputError(f"well {site.name}: its logs are constant, so they reflect nothing")
        return trial

    def at(self, site: TieSite) -> "Trial":
        """The same wavelet at a site with other reflectivity."""
        synthetics, complete = site.convolved(self.kernels), site.complete(*self.main_part)
        return replace(self, site=site, synthetics=synthetics, complete=complete)

    def used(self, shift: int | np.ndarray) -> np.ndarray:
        """The data that can be compared at a shift, or at each of several."""
        return self.complete[self.site.index(shift)] & np.isfinite(self.site.data[0])

    def correlations(self, shifts: np.ndarray, rotations: np.ndarray) -> np.ndarray:
        """``[rotation, shift, stack]``, for complex unit factors ``[rotation, stack]``."""
        used = self.used(shifts)[:, None]
        data = np.where(used, self.site.data, 0)
        synthetic = used * self.synthetics[:, self.site.index(shifts)].swapaxes(0, 1)
        turn = rotations[:, None]
        energy = (np.abs(synthetic) ** 2).sum(-1) + ((synthetic**2).sum(-1) * turn**2).real
        norm = np.sqrt(np.maximum(energy / 2 * (data**2).sum(-1), 1e-300))
        return ((data * synthetic).sum(-1) * turn).real / norm


@dataclass(frozen=True)
class Alignment:
    """The best phase in degrees, each well's shift, and how well they and their rivals fit.

    `by_shift` is each well's mean correlation at every shift, at that phase. `rival` is the best
    correlation at the opposite phase over the best at this one. `merit` is a log likelihood.
    """

    phase: float
    shifts: list[int]
    by_shift: np.ndarray
    by_stack: np.ndarray
    rival: float
    merit: float


def align(
    trials: Sequence[Trial],
    shifts: np.ndarray,
    phases: np.ndarray,
    signs: np.ndarray,
    frequency: float,
) -> Alignment:
    """The most probable of the phases, with a mild preference for 0° and 180°.

    Phase and shift trade against each other in a narrow band, and processing aims at zero phase.

    Args:
        trials: one for each well.
        shifts: to try, in steps of the fine grid.
        phases: to try, in degrees.
        signs: of the stacks whose polarity is stated, and NaN for the others.
        frequency: the data's mean frequency, which sets how many of their samples are independent.
    """
    turns = np.exp(1j * np.deg2rad(np.r_[phases, phases + 180]))[:, None]
    rotations = np.where(np.isnan(signs), turns, signs)
    by_stack = np.array([trial.correlations(shifts, rotations) for trial in trials])
    mean = by_stack.mean(axis=-1)
    best = np.clip(mean.max(axis=-1), 0, 0.9999)
    spans = np.array([t.used(0).sum() * np.diff(t.site.times[:2]).item() for t in trials])
    merit = -frequency * spans @ np.log1p(-(best**2)) + (turns[:, 0] ** 2).real
    chosen = int(merit[: len(phases)].argmax())
    at = mean[:, chosen].argmax(axis=-1)
    return Alignment(
        float(phases[chosen]),
        shifts[at].tolist(),
        mean[:, chosen],
        np.average(by_stack[np.arange(len(trials)), chosen, at], axis=0, weights=spans),
        float(spans @ best[:, chosen + len(phases)] / max(spans @ best[:, chosen], 1e-9)),
        float(merit[chosen]),
    )
