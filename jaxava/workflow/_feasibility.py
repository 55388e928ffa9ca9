"""The feasibility of a project, from its file to its sentences and page."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava._progress import Reporter, progress_bar
from jaxava.methods import Amortised
from jaxava.methods._internal import warn_of_checks
from jaxava.workflow._inputs._planned_survey import PlannedSurvey
from jaxava.workflow._learning._defaults import project_defaults
from jaxava.workflow._learning._training import with_network
from jaxava.workflow._learning._verdicts import FeasibilityVerdicts
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._page import new_page, write_page
from jaxava.workflow._project._reading import read_toml
from jaxava.workflow._study._assembly import Study, prepare
from jaxava.workflow._study._tie._planned import Plan
from jaxava.workflow._survey_task import survey_request


@dataclass(frozen=True)
class Feasibility:
    """What `assess_feasibility` found.

    Attributes:
        scores: as `Network.feasibility` has them.
        report: the path of ``feasibility.html``.
        verdict: what was supposed of the seismic, and a few sentences on each facies.
    """

    scores: xr.Dataset
    report: Path
    verdict: str

    def __str__(self) -> str:
        return self.verdict


def assess_feasibility(
    path: str | Path,
    *,
    out: str | Path,
    peak_frequency: float | None = None,
    signal_to_noise: float | None = None,
    overwrite: bool = False,
    progress: bool | Reporter = True,
) -> Feasibility:
    """How well a project's facies can be told apart, as ``jaxava feasibility`` finds it.

    A network is trained with the options of ``[inversion.amortised]``, and scored on fresh
    simulations. No amplitude is read, and the stacks' files need not exist.

    Args:
        path: the project file.
        out: the folder for ``feasibility.html``.
        peak_frequency: in Hz, of a Ricker wavelet in place of the project's or its saved tie's.
        signal_to_noise: of every stack, as a ratio of variances, in place of theirs.
        overwrite: whether to replace an earlier page in that folder.
        progress: as for `jaxava.invert`.
    """
    plan = Plan(peak_frequency, signal_to_noise)
    if "map" in read_toml(path):
        raise InputError(f"{path} is a map project, which has no beds; give one with a [window]")
    request = survey_request(path, Amortised.name, needs_stacks=False)
    page = new_page(Path(out, "feasibility.html"), overwrite)

    with recorded_warnings() as messages:
        study = prepare(request.project, request.method, path, plan)
        if len(study.model.prior.facies) < 2:
            raise InputError("the prior has one facies, so none can be told apart; add [facies]")
        with writing(Path(out), kept="choose another --out"):
            Path(out).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
        method = project_defaults(request.method, study.tie, study.model)
        with progress_bar(progress) as report:
            network = with_network(
                study, replace(method, compare_with_mcmc=0), None, report
            ).network
        assert network is not None
        warn_of_checks(network.checks)

    verdicts, supposed = FeasibilityVerdicts(network.feasibility), _supposed(study)
    write_page(
        page,
        "feasibility_page.html.jinja",
        title=f"Feasibility of {request.title}",
        credit=request.project.credit,
        warnings=messages,
        supposed=supposed,
        verdicts=verdicts,
        study=study,
        network=network,
    )
    return Feasibility(verdicts.scores, page, f"{supposed}\n{verdicts}")


def _supposed(study: Study) -> str:
    survey = study.survey
    angles = (
        "–".join(f"{x:g}" for x in dict.fromkeys(s.angles)) + "°" + " (PS)" * (s.wave == "ps")
        for s in study.project.stacks
    )
    sentences = [
        f"The stacks are at {', '.join(angles)}, with a sample every {1000 * survey.dt:g} ms.",
        *study.tie.notes,
    ]
    if isinstance(survey, PlannedSurvey) and not survey.has_headers and study.project.horizons:
        sentences.append("Without the stacks' files, the horizons' picks stand for the traces.")
    return " ".join(sentences)
