"""The lateral prior that the stacks show.

Neighbouring gathers differ by their noise and by their rock. The quiet parts of a gather tell how
the noise's difference grows with distance, and what the loud parts have beyond that is the rock's.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from jaxava._errors import InputError
from jaxava.methods._interval._amortised._examples import spread_over
from jaxava.methods._lateral._alignment import Neighbours
from jaxava.methods._lateral._modes import Modes
from jaxava.priors import LateralPrior
from jaxava.priors._internal import FORWARD, STEPS, TraceGrid

Read = Callable[[np.ndarray], np.ndarray]

_LAGS = 1, 2, 3, 4, 6, 8, 12
_TRACES, _TRACES_AT_ONCE, _FEWEST_PAIRS = 600, 50, 8
# In steps of the grid. A longer range looks the same over the lags that are measured.
_SHORTEST, _LONGEST, _LONGEST_OF_NOISE = 0.2, 50.0, 6.0
# Against relative errors of the variograms: what keeps the two lengths alike without evidence.
_ISOTROPY = 0.1
_USUAL_NUGGET = 0.1
_LEAST_SHARE = 0.05
# No length is taken as more than so many times the longest lag that was measured.
_BEYOND_THE_LAGS = 3.0


class _Variograms(NamedTuple):
    """At map vectors `lags`, the loud and the quiet semivariance ``[2, lag]``, and their weight.

    Attributes:
        power: the loud power of the gathers themselves.
    """

    lags: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    power: float


def needs_estimate(stated: LateralPrior) -> bool:
    return stated.lengths is None or stated.noise_length is None


def estimate_prior(
    stated: LateralPrior,
    grid: TraceGrid,
    rows: np.ndarray,
    read: Read,
    times: np.ndarray,
    modes: Modes,
) -> LateralPrior:
    """With all but the jump set, from gathers at and beside some of these `rows` of the grid."""
    if not needs_estimate(stated):
        return _completed(stated, {"azimuth": 0, "noise_nugget": _USUAL_NUGGET, "shared_noise": 0})
    measured = _measure(grid, rows[spread_over(len(rows), _TRACES)], read, times, modes)
    if len(measured.lags) < 3:
        raise InputError(
            "too few traces with data lie side by side to show how rock and noise vary laterally; "
            "give the lateral prior its lengths and its noise_length, or invert more traces"
        )
    step = np.linalg.norm(grid.basis, axis=1).mean()
    return _rounded(_fit(stated, measured, modes.ratios, step), stated)


def _measure(
    grid: TraceGrid, rows: np.ndarray, read: Read, times: np.ndarray, modes: Modes
) -> _Variograms:
    sums, loudness = np.zeros((FORWARD * len(_LAGS), 4)), []
    for start in range(0, len(rows), _TRACES_AT_ONCE):
        own = rows[start : start + _TRACES_AT_ONCE]
        others = np.array(list(_along_links(grid, own)))
        needed = np.union1d(own, others[others >= 0])
        neighbours = Neighbours(grid, own, needed, read(needed), times)
        gathers = neighbours.aligned(np.arange(len(own)), own)
        loudness += [
            modes.powers(np.nan_to_num(x.T)[None])[0] / np.isfinite(x).mean()
            for x in gathers
            if np.isfinite(x).any()
        ]
        for row, beside in zip(sums, others, strict=True):
            if (which := np.flatnonzero(beside >= 0)).size:
                apart = (neighbours.aligned(which, beside[which]) - gathers[which]).mT
                known = np.isfinite(apart).mean(axis=(1, 2))
                # A few spikes or dead stacks must not decide the ranges.
                energy = np.nansum(apart**2, axis=(1, 2)) / np.maximum(known, 1e-9)
                kept = (known > 0.5) & (energy <= 10 * np.median(energy))
                if kept.any():
                    powers = modes.powers(np.nan_to_num(apart[kept])) / 2
                    row += *(kept.sum() * powers), known[kept].sum(), kept.sum()
    steps = np.array([lag * step for step in STEPS[:FORWARD] for lag in _LAGS])
    is_measured = sums[:, 3] >= _FEWEST_PAIRS
    steps, sums = steps[is_measured], sums[is_measured]
    # The short lags decide what neighbours are worth.
    weights = np.sqrt(sums[:, 3] / np.linalg.norm(steps, axis=1))
    values = sums[:, :2].T / sums[:, 2]
    return _Variograms(
        steps @ grid.basis,
        values,
        weights / weights.max(initial=1e-9),
        stats.trim_mean(loudness, 0.02),
    )


def _along_links(grid: TraceGrid, rows: np.ndarray) -> Iterator[np.ndarray]:
    """The traces at each lag in each direction, or −1 beyond a hole or a jump."""
    for direction in range(FORWARD):
        reached = rows
        for lag in range(1, max(_LAGS) + 1):
            reached = grid.links[reached, direction]
            if lag in _LAGS:
                yield reached


def _fit(
    stated: LateralPrior, measured: _Variograms, ratios: np.ndarray, step: float
) -> LateralPrior:
    """The rock's sill is the prior's, since a few lags cannot tell a sill from a length.

    Stacks that are fainter than the prior lower it, or their small differences would pass for
    continuity.
    """
    lags, values, weights, power = measured
    longest = _BEYOND_THE_LAGS * np.linalg.norm(lags, axis=1).max()
    is_areal = np.linalg.matrix_rank(lags / step, tol=1e-3) > 1

    def member(unknowns: np.ndarray) -> tuple[LateralPrior, float]:
        """And the noise's sill, as a share of the stated noise's variance."""
        length, east, north, noise_length, nugget, sill = unknowns
        stretch, azimuth = is_areal * np.hypot(east, north), np.degrees(np.arctan2(east, north)) / 2
        found = {
            "lengths": [min(step * np.exp(length + x), longest) for x in (stretch, -stretch)],
            "azimuth": is_areal * azimuth % 180 if stated.lengths is None else 0.0,
            "noise_length": step * np.exp(noise_length),
            "noise_nugget": nugget,
            "shared_noise": 1 - min(sill, 1),
        }
        return _completed(stated, found), sill

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        prior, sill = member(unknowns)
        of_noise = 1 - replace(prior, shared_noise=0.0)._of_noise(lags)
        sills = ratios * min(max(power - min(sill, 1), _LEAST_SHARE * power) / ratios[0], 1)
        # More noise than was stated counts as rock where it is loud, which errs on the safe side.
        model = np.outer([min(sill, 1), sill], of_noise) + np.outer(sills, 1 - prior._of_rock(lags))
        errors = weights * np.log(model / np.maximum(values, 1e-6))
        return np.r_[errors.ravel(), _ISOTROPY * unknowns[1:3]]

    low = [np.log(_SHORTEST), -1.2, -1.2, np.log(_SHORTEST), 0, _LEAST_SHARE]
    high = [np.log(_LONGEST), 1.2, 1.2, np.log(_LONGEST_OF_NOISE), 1, 100]
    starts = [[np.log(x), 0.01, 0.01, np.log(y), 0.3, 1.0] for x in (2, 15) for y in (0.8, 2.5)]
    fits = [optimize.least_squares(misfit, start, bounds=(low, high)) for start in starts]
    return member(min(fits, key=lambda fit: fit.cost).x)[0]


def _rounded(found: LateralPrior, stated: LateralPrior) -> LateralPrior:
    """Two figures are the same on any machine, so that a run can be carried on there."""
    figures: dict[str, Any] = {
        "lengths": [float(f"{length:.2g}") for length in np.ravel(found.lengths or ())],
        "azimuth": round(found.azimuth or 0),
        "noise_length": float(f"{found.noise_length:.2g}"),
        "noise_nugget": round(found.noise_nugget or 0, 2),
        "shared_noise": round(found.shared_noise or 0, 2),
    }
    return _completed(stated, figures)


def _completed(stated: LateralPrior, figures: dict[str, Any]) -> LateralPrior:
    return replace(stated, **{k: x for k, x in figures.items() if getattr(stated, k) is None})
