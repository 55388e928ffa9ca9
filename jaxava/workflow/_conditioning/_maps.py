"""Maps of the stacks' quality."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava.plots._internal import SurveyPanel, plot_survey
from jaxava.workflow._conditioning._quality import StackQuality
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._project._schema._project import Project

# The colours of a shift span at least so many milliseconds each way, lest chance look like a flaw.
_LEAST_SHIFT = 2.0
_MOST_COHERENCE = 0.99


def signal_to_noise(quality: StackQuality) -> np.ndarray:
    """``[trace, stack]``. Two records of one signal correlate at S / (S + N)."""
    coherence = quality.cells.at(quality.coherence, quality.positions)
    beside = np.ma.masked_invalid(quality.traces.continuity[..., 1]).mean(axis=1).filled(np.nan)
    coherence = np.where(np.isnan(quality.coherence).all(axis=(0, 1)), beside, coherence)
    coherence = coherence.clip(0, _MOST_COHERENCE)
    return np.asarray(coherence / (1 - coherence))


def labelled_maps(project: Project, quality: StackQuality) -> xr.Dataset:
    """The variables of `StackCheck.maps`."""
    maps = {
        "rms": quality.traces.rms,
        "signal_to_noise": signal_to_noise(quality),
        "measured_shift": quality.shifts_in_window(quality.shifts.measured),
        "shift": quality.shifts_in_window(quality.shifts.significant),
        "shift_error": quality.shifts_in_window(quality.shifts.error),
        "gain": np.exp(quality.cells.at(quality.levels.gain, quality.positions)),
    }
    inlines, crosslines = quality.positions.T
    return xr.Dataset(
        {name: (("trace", "stack"), values) for name, values in maps.items()},
        {
            "inline": ("trace", inlines),
            "crossline": ("trace", crosslines),
            "stack": project.labels,
        },
    )


def shift_maps(project: Project, quality: StackQuality, wells: Sequence[ProjectWell]) -> Figure:
    """Each stack's as it was measured, and the part of the outermost one's that is significant."""
    measured = 1000 * quality.shifts_in_window(quality.shifts.measured)
    labels, waves = project.labels, project.waves
    panels = [
        _shift_panel(f"Measured at {labels[n]} (ms later)", measured[:, n], measured)
        for n in range(len(waves))
        if n != waves.index(waves[n])
    ]
    return _drawn(quality, [*panels, _significant_shift(project, quality, measured)], wells)


def level_maps(project: Project, quality: StackQuality, wells: Sequence[ProjectWell]) -> Figure:
    panels = [
        SurveyPanel(f"{name} at {label}", values, limits=_from_zero(values))
        for name, table in (
            ("RMS amplitude", quality.traces.rms),
            ("S/N", signal_to_noise(quality)),
        )
        for label, values in zip(project.labels, table.T, strict=True)
        if np.isfinite(values).any()
    ]
    return _drawn(quality, panels, wells)


def flaw_maps(
    project: Project, quality: StackQuality | None, wells: Sequence[ProjectWell]
) -> Figure | None:
    """Only of those that the stacks have."""
    if quality is None:
        return None
    panels, traces = [], quality.traces
    if quality.shifts.significant.any():
        panels.append(_significant_shift(project, quality, np.zeros(1)))
    levels = {
        f"Gain{f' of {wave.upper()}' * ('ps' in project.waves)}": quality.levels.gain[..., first]
        for wave in dict.fromkeys(project.waves)
        for first in [project.waves.index(wave)]
    }
    for name, logs in (levels | {"Noise": quality.log_noise}).items():
        if np.abs(logs).max() > 1e-3:
            factors = np.exp(quality.cells.at(logs, quality.positions))
            panels.append(SurveyPanel(f"{name}, over its median", factors))
    kinds = traces.has_gap, (traces.scale != 1).any(axis=1), quality.reversals
    if (codes := np.select(kinds[::-1], [3.0, 2.0, 1.0])).any():
        flags = "sound", "gap", "out of scale", "polarity turns"
        panels.append(SurveyPanel("Traces", codes, worst=np.fmax, flags=flags))
    return _drawn(quality, panels, wells) if panels else None


def _significant_shift(project: Project, quality: StackQuality, beside: np.ndarray) -> SurveyPanel:
    shifts = 1000 * quality.shifts_in_window(quality.shifts.significant)
    largest = len(project.stacks) - 1 - int((shifts**2).sum(axis=0)[::-1].argmax())
    fate = "Taken out" if quality.applied.shifts else "Significant"
    title = f"{fate} at {project.labels[largest]} (ms later)"
    return _shift_panel(title, shifts[:, largest], beside)


def _shift_panel(title: str, values: np.ndarray, beside: np.ndarray) -> SurveyPanel:
    reach = max(np.abs(values).max(), np.abs(beside).max(), _LEAST_SHIFT)
    return SurveyPanel(title, values, "RdBu_r", limits=(-reach, reach))


def _from_zero(values: np.ndarray) -> tuple[float, float]:
    return 0.0, float(np.nanquantile(values, 0.995)) or 1.0


def _drawn(
    quality: StackQuality, panels: Sequence[SurveyPanel], wells: Sequence[ProjectWell]
) -> Figure:
    places = {well.logs.name: well.position for well in wells if well.position is not None}
    return plot_survey(quality.positions, panels, places)
