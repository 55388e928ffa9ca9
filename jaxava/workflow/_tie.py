"""A simple well tie: polarity, a bulk shift for each well, and each stack's scale and noise."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from jaxava._errors import InputError, InputWarning
from jaxava.models import Noise
from jaxava.physics import Convolution, Wavelet
from jaxava.priors import Well, fit_correlation
from jaxava.priors._well import grid_over
from jaxava.results._summaries import summarize_fit
from jaxava.workflow._schema._project import Project
from jaxava.workflow._survey import Survey
from jaxava.workflow._wells import ProjectWell

_STEP = 0.001
_FEWEST_SAMPLES = 16
_POOR = 0.5
_RIVAL = 0.9
_NOISE_LAGS = 10


@dataclass(frozen=True)
class Tie:
    """What the wells say of the stacks.

    Attributes:
        scale: by stack; negative if the polarity is reversed.
        noise: with the level and the correlations of the residuals.
        wells: by the well's index in the project, its observed and predicted gathers, their
            ``correlation``, ``scale``, and the ``shift`` in seconds to the seismic's times.
    """

    scale: np.ndarray
    noise: Noise
    wells: dict[int, xr.Dataset]


def tie_wells(
    project: Project, survey: Survey, wells: Sequence[ProjectWell], wavelets: Sequence[Wavelet]
) -> Tie | None:
    """Tie the wells that lie in the survey. Scales that the project gives are kept."""
    given = np.array([stack.scale or np.nan for stack in project.stacks])
    reach = round(project.tie.max_shift / _STEP)
    shifts = _STEP * np.arange(-reach, reach + 1)
    observed, trials = {}, {}
    for index, well in enumerate(wells):
        if well.position is not None and well.section.tie:
            gather = survey.gathers(well.position[None])[0]
            synthetics = _synthetics(project, survey.times, well.logs, wavelets, shifts)
            overlap = np.isfinite(gather + synthetics).sum(axis=-1).min()
            if overlap < _FEWEST_SAMPLES:
                first, last = well.logs.two_way_times()[well.logs.usable][[0, -1]]
                raise InputError(
                    f"wells[{index + 1}]: its logs ({first:.3f} to {last:.3f} s) and the stacks at "
                    f"{well.position.tolist()} share {overlap} samples of the window, and a tie "
                    f"needs {_FEWEST_SAMPLES}; check window, inline and crossline, "
                    "or set tie = false"
                )
            observed[index], trials[index] = gather, synthetics
    if not observed:
        return None

    # All stacks and wells share one polarity, unless a given scale says otherwise.
    matches = {index: _correlation(observed[index], trials[index]) for index in observed}
    polarities = [np.where(np.isnan(given), sign, np.sign(given)) for sign in (1, -1)]
    merits = [sum((match @ s).max() for match in matches.values()) for s in polarities]
    signs = polarities[int(np.argmax(merits))]
    best = {index: int((match @ signs).argmax()) for index, match in matches.items()}

    gap = np.full((len(signs), _NOISE_LAGS), np.nan)
    data = np.hstack([part for index in best for part in (observed[index], gap)])
    synthetic = np.hstack([part for index, at in best.items() for part in (trials[index][at], gap)])
    fitted = np.nansum(data * synthetic, axis=1) / np.nansum(synthetic**2 + 0 * data, axis=1)
    scale = np.where(np.isnan(given), fitted, given)
    if (wrong := np.flatnonzero(scale * signs <= 0)).size:
        raise InputError(
            f"stacks[{wrong[0] + 1}] ties with the opposite polarity to the other stacks; check "
            "its file and angles, or state its scale"
        )
    if np.isnan(given).all() and min(merits) > _RIVAL * max(merits):
        warnings.warn(
            f"the tie takes the polarity as {'normal' if signs[0] > 0 else 'reversed'}, but the "
            "opposite ties almost as well at another shift, and would turn every contrast over; "
            "lower tie.max_shift, lengthen the window, or state each stack's scale",
            InputWarning,
            stacklevel=2,
        )
    residuals = data - scale[:, None] * synthetic

    angles = np.array([np.mean(stack.angles) for stack in project.stacks])
    fits = {}
    for index, at in best.items():
        fit = summarize_fit(
            observed[index], scale[:, None] * trials[index][at], angles, survey.times
        )
        fits[index] = fit.assign(
            correlation=("angle", signs * matches[index][at]),
            scale=("angle", scale),
            shift=shifts[at],
        )
        _warn_if_poor(wells[index].logs.name, fits[index], reach > 0 and at in (0, 2 * reach))
    return Tie(scale, _noise(residuals, survey.dt), fits)


def _synthetics(
    project: Project, times: np.ndarray, well: Well, wavelets: Sequence[Wavelet], shifts: np.ndarray
) -> np.ndarray:
    """``[shift, stack, time]`` at unit scale.

    NaN beyond the logs, in their long gaps, and within half the wavelet's reach of either, where
    the reflections that the logs miss would be taken for noise. Short gaps are bridged.
    """
    reach = max(np.abs(wavelet.reach()).max() for wavelet in wavelets)
    margin = shifts[-1] + reach
    grid = grid_over(np.array([times[0] - margin, times[-1] + margin]), _STEP)
    own = well.two_way_times()[well.usable]
    if ((own > times[0]) & (own < times[-1])).sum() < _FEWEST_SAMPLES / 2:
        return np.full((len(shifts), len(project.stacks), len(times)), np.nan)
    cells = well.upscale(grid)
    logged = grid[cells.usable]
    elastic = [np.interp(grid, logged, x[cells.usable]) for x in (cells.vp, cells.vs, cells.rho)]
    angles = [stack.angles for stack in project.stacks]
    fine = np.asarray(Convolution(wavelets, angles=angles, times=grid, model_times=grid)(*elastic))
    at = times - shifts[:, None]
    synthetics = np.stack([np.interp(at, grid, trace) for trace in fine], axis=1)
    runs = np.split(own, np.flatnonzero(np.diff(own) > reach / 2) + 1)
    complete = np.any([(at >= run[0] + reach / 2) & (at <= run[-1] - reach / 2) for run in runs], 0)
    return np.where(complete[:, None], synthetics, np.nan)


def _correlation(data: np.ndarray, synthetics: np.ndarray) -> np.ndarray:
    """Along the last axis, over the samples that both have."""
    a, b = data + 0 * synthetics, synthetics + 0 * data
    a, b = (x - np.nanmean(x, axis=-1, keepdims=True) for x in (a, b))
    return np.asarray(np.nansum(a * b, -1) / np.sqrt(np.nansum(a**2, -1) * np.nansum(b**2, -1)))


def _noise(residuals: np.ndarray, dt: float) -> Noise:
    std = np.sqrt(np.nanmean(residuals**2, axis=1))
    residuals = residuals / std[:, None]
    across = np.nanmean(residuals[1:] * residuals[:-1]) if len(residuals) > 1 else 0.0
    lags = np.arange(1, _NOISE_LAGS + 1)
    along = [np.nanmean(residuals[:, lag:] * residuals[:, :-lag]) for lag in lags]
    fitted = fit_correlation(dt * lags, along, family="two-term")
    return Noise(std, stack_correlation=np.clip(across, 0, 0.9), time_correlation=fitted)


def _warn_if_poor(name: str, fit: xr.Dataset, at_limit: bool) -> None:
    worst = float(fit["correlation"].min())
    if worst < _POOR:
        warnings.warn(
            f"well {name} ties poorly (correlation {worst:.2f} at its worst stack), so scale and "
            "noise are doubtful; check its position, its checkshots and the wavelet",
            InputWarning,
            stacklevel=3,
        )
    if at_limit:
        message = f"well {name} ties best at the largest shift allowed; raise tie.max_shift"
        warnings.warn(message, InputWarning, stacklevel=3)
