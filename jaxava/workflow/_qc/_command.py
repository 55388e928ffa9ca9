"""The check of a project's stacks, from its file to its findings and page."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from jaxava._durable import writing
from jaxava._errors import InputError, NewerFormatError
from jaxava._progress import Reporter, progress_bar
from jaxava.plots._internal import plot_alignment, plot_amplitudes, plot_spectra
from jaxava.workflow._conditioning import _maps
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import recorded_warnings, warn_of_input
from jaxava.workflow._page import new_page, write_page
from jaxava.workflow._project._reading import read_project, read_toml
from jaxava.workflow._qc import _volumes
from jaxava.workflow._qc._stacks import describe_stacks, most_shifted
from jaxava.workflow._study._stacks import conditioned
from jaxava.workflow._study._tie._tie import tie_study
from jaxava.workflow._task import title_of


@dataclass(frozen=True)
class StackCheck:
    """What `check_stacks` found.

    Attributes:
        verdict: in a sentence.
        findings: each flaw, and what an inversion does about it.
        stacks: by ``stack``, the ``spectrum`` and ``relative_phase`` against the nearest; the
            ``mean_frequency``; quantiles of the ``rms`` amplitude; the median ``signal_to_noise``;
            the RMS ``shift`` in seconds; and the ``phase`` at the wells, in degrees. With tied
            wells, the RMS of each one's ``observed`` and ``synthetic`` traces too.
        maps: by ``trace`` and ``stack``, in the window: the ``rms`` amplitude, ``signal_to_noise``,
            ``measured_shift``, and the significant ``shift``, ``shift_error`` and ``gain``.
        report: the path of ``qc.html``.
        files: the conditioned stacks, if they were written.
    """

    verdict: str
    findings: tuple[str, ...]
    stacks: xr.Dataset
    maps: xr.Dataset
    report: Path
    files: list[Path]

    def __str__(self) -> str:
        return "\n".join([self.verdict, *(f"- {finding}" for finding in self.findings)])


def check_stacks(
    path: str | Path,
    *,
    out: str | Path,
    write_stacks: bool = False,
    overwrite: bool = False,
    progress: bool | Reporter = True,
) -> StackCheck:
    """Examine a project's stacks over the whole survey, as ``jaxava qc`` does.

    `run_project` makes the same check, and conditions the stacks by it, so this need not be run
    first. If the wells cannot be tied, the page says why and does without them.

    Args:
        path: the project file.
        out: the folder for ``qc.html``.
        write_stacks: whether to write the stacks as they are inverted, to ``conditioned`` there.
        overwrite: whether to replace an earlier page and stacks in that folder.
        progress: as for `jaxava.invert`.
    """
    if "map" in read_toml(path):
        raise InputError(f"{path} is a map project; give one that inverts a [window] of its stacks")
    project, page = read_project(path), new_page(Path(out, "qc.html"), overwrite)
    folder = Path(out, "conditioned")
    files = _volumes.volume_paths(project, folder, overwrite) if write_stacks else []
    with recorded_warnings() as messages:
        survey = Survey(project)
        positions = survey.select(project.traces)
        survey.check_live(positions)
        survey, conditioning = conditioned(project, survey, positions)
        if (quality := conditioning.quality) is None:
            raise InputError("stacks: their traces have too few live samples to be checked")
        wells, tie = [], None
        try:
            wells = load_wells(project, survey)
            tie = tie_study(project, survey, positions, wells, source=path)
        except NewerFormatError:
            raise
        except InputError as refusal:
            warn_of_input(f"no well is tied, and an inversion would be refused: {refusal}")
    with writing(Path(out), kept="choose another --out"):
        Path(out).mkdir(parents=True, exist_ok=True)
    if files:
        with progress_bar(progress) as report:
            _volumes.write_stacks(project, survey, files, report)

    stacks, gather = describe_stacks(project, quality, tie), most_shifted(project, quality, survey)
    write_page(
        page,
        "qc.html.jinja",
        title=f"Stacks of {title_of(path, project)}",
        credit=project.credit,
        warnings=[x for x in messages if x not in conditioning.findings],
        project=project,
        survey=survey,
        conditioning=conditioning,
        quality=quality,
        stacks=stacks,
        spectra=plot_spectra(stacks),
        amplitudes=plot_amplitudes(stacks),
        alignment=None if gather is None else plot_alignment(gather),
        shift_maps=_maps.shift_maps(project, quality, wells) if quality.has_pairs else None,
        level_maps=_maps.level_maps(project, quality, wells),
        flaws=_maps.flaw_maps(project, quality, wells),
        files=[file.relative_to(page.parent).as_posix() for file in files],
    )
    maps = _maps.labelled_maps(project, quality)
    return StackCheck(conditioning.verdict, conditioning.findings, stacks, maps, page, files)
