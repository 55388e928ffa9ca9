"""The tie that an inversion uses: a saved one that still holds, or a fresh one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava._errors import InputError, NewerFormatError
from jaxava.models import Noise
from jaxava.models._internal import rows_by_wave
from jaxava.physics import Wavelet
from jaxava.plots import plot_tie, plot_wavelets
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie import _at_wells, _stated, _without_wells
from jaxava.workflow._study._tie._fits import adjustments, at_tied_trace, on_clock, with_logs
from jaxava.workflow._study._tie._plausible import doubts_of_noise
from jaxava.workflow._study._tie._record import (
    PREFIXES,
    TieRecord,
    digest,
    path_beside,
    read_content,
    waves_of,
)

NoiseSource = Literal["tie", "neighbours", "given", "assumed"]


@dataclass(frozen=True, eq=False)
class ProjectTie:
    """What a project states of its stacks, with the rest from its wells.

    Attributes:
        wavelets, scale, noise: as the inversion uses them.
        noise_source: "tie", "neighbours", "given" or "assumed".
        fits: by the name of each tied well, as in `jaxava.models.WellTie`, with its logs, depths,
            tops and drift.
        summary: wavelets and spectra with their uncertainty, by angle.
        notes: where the tie came from, in sentences.
    """

    # All of the project's wells; those that are tied are on the seismic's clock.
    _wells: list[ProjectWell]
    wavelets: list[Wavelet]
    scale: np.ndarray
    noise: Noise
    noise_source: NoiseSource
    fits: dict[str, xr.Dataset]
    summary: xr.Dataset
    notes: tuple[str, ...]
    _content: dict[str, Any]  # what the saved file holds
    _has_stated_wavelets: bool
    _has_stated_scales: bool

    @property
    def polarity(self) -> str:
        """ "normal", "reversed", or "mixed" if stated scales differ in sign.

        It is that of the PP stacks, if there are any.
        """
        return next(iter(self._polarities.values()))

    @property
    def ps_polarity(self) -> str | None:
        """That of the PS stacks, if there are any. "normal" is the sign of `zoeppritz_ps`."""
        return self._polarities.get("ps")

    @property
    def _polarities(self) -> dict[str, str]:
        scales = {wave: self.scale[x] for wave, x in rows_by_wave(waves_of(self.summary)).items()}
        return {
            wave: "normal" if own.min() > 0 else "reversed" if own.max() < 0 else "mixed"
            for wave, own in scales.items()
        }

    @property
    def _polarity_notes(self) -> list[str]:
        if self.ps_polarity is None:
            return [f"The polarity is {self.polarity}."]
        return [f"The {wave.upper()} polarity is {x}." for wave, x in self._polarities.items()]

    def plot_well(self, name: str) -> Figure:
        """Logs, tops, drift, synthetics beside the stacks, and correlation against shift."""
        return plot_tie(self.fits[name])

    def plot_wavelets(self) -> Figure:
        """Each stack's wavelet and spectrum."""
        return plot_wavelets(self.summary)

    def _adjustments(self, name: str) -> list[str]:
        return adjustments(self.fits[name])

    def __str__(self) -> str:
        lines = [
            f"Tie at {name}: shift {1000 * float(fit['shift']):+.1f} ms, worst correlation "
            f"{float(fit['correlation'].min()):.2f} "
            f"({float(fit['held_out_correlation'].min()):.2f} held out)"
            + "".join(f"\n  {sentence}" for sentence in adjustments(fit))
            for name, fit in self.fits.items()
        ]
        return "\n".join([*lines, " ".join([*self._polarity_notes, *self.notes])])


def tie_study(
    project: Project,
    survey: Survey,
    positions: np.ndarray,
    wells: Sequence[ProjectWell],
    *,
    source: str | Path | None,
) -> ProjectTie:
    """The tie saved beside the project file `source` if its inputs are these, or a fresh one."""
    given, levels = _stated.load_wavelets(project), _stated.noise_levels(project)
    neighbours = _stated.from_neighbours(project, survey, positions)
    # Without the defaults, a key that a later release adds leaves the digest as it is.
    stated = project.tie.model_dump(exclude_defaults=True)
    settings = [stated, [(x.angles, x.scale) for x in project.stacks], survey.dt]
    settings += [None if x is None else np.r_[x.amplitudes, x.dt, x.start, x.phase] for x in given]
    settings += [project.waves] * ("ps" in project.waves)
    found, left_out = _at_wells.choose_wells(project, survey, wells, given)
    if found is not None:
        inputs = _at_wells.fingerprints(project, found)
        make = partial(_at_wells.tie_at_wells, project, found, given)
    else:
        _without_wells.check_polarity(project, wells, left_out)
        known = levels if neighbours is None else np.where(np.isnan(levels), neighbours.std, levels)
        sample = _without_wells.sample_of(survey, positions)
        inputs = _without_wells.fingerprints(sample, wells)
        settings += [known, project.noise.signal_to_noise]
        make = partial(
            _without_wells.tie_without_wells, project, survey.dt, sample, wells, given, known
        )
    inputs["settings"] = digest(*settings)
    content, origin = (None, ()) if source is None else _saved(path_beside(source), inputs)
    # A fresh tie is rounded as a saved one is, so that saving it changes no result.
    content = content or make().content(inputs)
    record = TieRecord.of(content)

    tied, fits = list(wells), {}
    for index, fit in zip(found.indices if found else [], record.fits, strict=True):
        tied[index] = well = at_tied_trace(on_clock(wells[index], fit), fit)
        fits[well.logs.name] = with_logs(fit.assign(scale=record.stacks["scale"]), well)
    for doubt in doubts_of_noise(levels, record.fits) if record.fits else ():
        warn_of_input(doubt)
    noise_source: NoiseSource = "neighbours" if neighbours else "tie" if found else "assumed"
    noise_source = "given" if np.isfinite(levels).all() else noise_source
    is_stated = bool(given) and all(x is not None for x in given)
    return ProjectTie(
        tied,
        record.wavelets(given, survey.dt),
        record.stacks["scale"].to_numpy(),
        _stated.chosen_noise(project, neighbours or record.noise),
        noise_source,
        fits,
        record.stacks,
        (
            *_wavelet_notes(record, _stated.for_each_stack(project, given)),
            *_untied_note(wells, fits),
            *origin,
        ),
        content,
        is_stated,
        all(stack.scale for stack in project.stacks),
    )


def _saved(path: Path, inputs: dict[str, str]) -> tuple[dict[str, Any] | None, tuple[str, ...]]:
    if not path.exists():
        return None, ("No tie is saved, so it was made afresh.",)
    try:
        content = read_content(path)
        then = content["inputs"]
        # A tie from before wells could be stretched or moved still holds.
        keys = [key for key in inputs | then if key in then or key != _at_wells.FREEDOM]
        if changed := [key for key in keys if then.get(key) != inputs.get(key)]:
            raise InputError(f"{path} was made from other {' and '.join(changed)}")
    except NewerFormatError:
        raise
    except InputError as reason:
        warn_of_input(f"{reason}, so the tie was made afresh; run `jaxava tie` to see and save it")
        return None, (f"{path.name} no longer holds, so the tie was made afresh.",)
    for doubt in content["warnings"]:
        warn_of_input(doubt)
    notes = [f"The tie is the one saved in {path.name}."]
    if content["wells"] and "scale_std" not in content["stacks"]:
        notes.append(
            "An earlier release made it, without checking the stacks' order or a stated scale or "
            "polarity; `jaxava tie` checks them."
        )
    return content, tuple(notes)


def _wavelet_notes(record: TieRecord, given: list[Wavelet | None]) -> Iterator[str]:
    by_wave = rows_by_wave(waves_of(record.stacks))
    for prefix, (wave, rows) in zip(PREFIXES, by_wave.items(), strict=False):
        the = f"The {wave.upper()}" if "ps" in by_wave else "The"
        if given[rows.start] is not None:
            yield f"{the} wavelet is the project's."
        elif not record.fits:
            yield f"{the} wavelets are statistical: the stacks' own spectra, at zero phase."
        else:
            phase, freedom = (record.stacks[prefix + x] for x in ("phase", "degrees_of_freedom"))
            yield (
                f"{the} wavelets are estimated, with a phase near {float(phase):+.0f}° and "
                f"{float(freedom):.0f} degrees of freedom in all."
            )


def _untied_note(wells: Sequence[ProjectWell], fits: dict[str, xr.Dataset]) -> list[str]:
    def reason(well: ProjectWell) -> str:
        if well.logs.times is None:
            return "no checkshots or anchor"
        if well.position is None:
            return "no position" if well.path is None else "outside the survey"
        return "see the warning"

    untied = [x for x in wells if x.section.tie and x.logs.name not in fits]
    listed = ", ".join(f"{well.logs.name} ({reason(well)})" for well in untied)
    return [f"Not tied: {listed}."] if untied else []
