"""The validation of a project, from its file to its scores and report."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from jaxava._durable import holds_mark, replacing, writing
from jaxava._errors import InputError
from jaxava._progress import Reporter
from jaxava.methods import Amortised, Lateral
from jaxava.methods._internal import Scope
from jaxava.plots._internal import plot_crossplots
from jaxava.results._internal import count_unlike
from jaxava.workflow._evidence._crossplot import crossplot_at
from jaxava.workflow._evidence._prior_check import check_prior
from jaxava.workflow._evidence._scored_wells import ScoredWell, WellWindow, pooled
from jaxava.workflow._evidence._verdict import ADVICE, judge
from jaxava.workflow._learning._table import NETWORK, network_key
from jaxava.workflow._messages import recorded_warnings, warn_of_input
from jaxava.workflow._page import is_our_page, write_page
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._study._lateral import check_format
from jaxava.workflow._survey_task import survey_request
from jaxava.workflow._validation._folds import Case, at_trace, from_logs, without
from jaxava.workflow._validation._networks import BlindNetworks, for_fold

POOLED = "all wells"
_NOTHING_LOST = "choose another --out"


@dataclass(frozen=True)
class Validation:
    """What `validate_project` found.

    Attributes:
        scores: as from `Result.score`, by ``well``; the last is "all wells", pooled by sample.
            ``data`` says what was inverted, and ``converged`` whether every inversion did.
            Those of the prior alone stand beside them, as ``prior_brier`` and so on.
        cases: by well, the ``model``, ``result`` and ``logs`` of each inversion.
        report: the path of ``validation.html``.
        alarms: each way in which the wells contradict their results, or the stacks the prior.
        verdict: the evidence of skill, in a few sentences.
    """

    scores: xr.Dataset
    cases: dict[str, list[Case]]
    report: Path
    alarms: tuple[str, ...] = ()
    verdict: str = ""


def validate_project(
    path: str | Path,
    *,
    out: str | Path,
    method: str | None = None,
    synthetic: bool = False,
    overwrite: bool = False,
    progress: bool | Reporter = True,
) -> Validation:
    """Leave each well out of the prior and the tie, invert there, and compare with its logs.

    A well in the survey is predicted from the stacks, and any other from a gather of its own logs.
    A learnt method trains a network without each well, and ignores one that is kept. "lateral" has
    the neighbouring traces and the other wells, except for a gather of logs.

    Args:
        path: the project file.
        out: the folder for ``validation.html`` and ``validation.csv``.
        method: in place of the project's.
        synthetic: whether every well takes a gather of its logs.
        overwrite: whether to replace an earlier validation in that folder.
        progress: as for `jaxava.invert`.
    """
    request = survey_request(path, method)
    project, chosen = request.project, request.method
    if chosen._scope is Scope.CUBE:
        raise InputError("validation inverts one trace at a time; choose another method")
    if isinstance(chosen, Lateral):
        check_format(project, chosen)
    report, table = Path(out, "validation.html"), Path(out, "validation.csv")
    for target, ours in (report, is_our_page(report)), (table, holds_mark(table, b"well,quantity")):
        if target.exists() and not (overwrite and ours):
            advice = ", or pass --overwrite" if ours else ", since it is not a validation's"
            raise InputError(f"{target} exists; choose another --out{advice}")

    cases: dict[str, list[Case]] = {}
    data, scored, networks = [], [], BlindNetworks(progress)
    is_learnt = isinstance(chosen, Amortised)
    with recorded_warnings() as messages:
        if is_learnt and NETWORK in request.options:
            warn_of_input(
                f"{network_key(chosen)} is not used, since that network has seen the wells; "
                "validation trains one without each"
            )
        study = prepare(project, chosen, source=path)
        with writing(Path(out), kept=_NOTHING_LOST):
            Path(out).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
        check, facies = check_prior(study), study.model.prior.facies
        if check.alarm:
            warn_of_input(check.alarm)
        for index, well in enumerate(study.wells):
            real = well.position is not None and not synthetic
            try:
                fold, gave_tie = without(study, index, chosen)
                blind = for_fold(chosen, fold)
                if real:
                    found = list(at_trace(fold, well, blind, networks, progress=progress))
                else:
                    found = list(from_logs(fold, index, blind, progress=progress))
                if not found:
                    raise InputError("its logs are too short")
            except InputError as error:
                warn_of_input(f"well {well.logs.name} could not be tested: {error}")
                continue
            cases[well.logs.name] = found
            data.append("stacks" + ", own tie" * gave_tie if real else "synthetic")
            windows = [WellWindow(*case, facies) for case in found]
            scored.append(ScoredWell(well, windows, in_prior=False, in_tie=gave_tie))
        if not cases:
            raise InputError(
                "no well could be tested; validation needs two wells, one in the prior"
            )
        verdict = judge(scored)
        for alarm in verdict.alarms:
            warn_of_input(alarm)

    scores = _by_well(scored, data).assign_attrs(method=chosen.name, kind=scored[0].trace.kind)
    _write_table(table, scores)
    alarms = tuple(filter(None, [*verdict.alarms, check.alarm]))
    write_page(
        report,
        "validation.html.jinja",
        title=request.title,
        credit=project.credit,
        warnings=[message for message in messages if message not in alarms],
        scores=scores,
        verdict=verdict,
        advice=ADVICE,
        is_learnt=is_learnt,
        unlike=[
            name for name, x in cases.items() if any(count_unlike(y.result.summary) for y in x)
        ],
        check=check,
        crossplots=plot_crossplots(facies, [crossplot_at(well) for well in scored]),
    )
    return Validation(scores, cases, report, alarms, str(verdict))


def _by_well(wells: Sequence[ScoredWell], data: Sequence[str]) -> xr.Dataset:
    rows = [*(well.samples.scores() for well in wells), pooled(wells).scores()]
    # A well that has no facies log has no scores of the facies, nor their labels.
    labels = {
        key: row[key] for row in rows for key in ("facies", "true_facies") if key in row.coords
    }
    rows = [row.assign_coords(labels) for row in rows]
    converged = [all(window.result.converged for window in well.windows) for well in wells]
    scores = xr.concat(rows, "well", join="outer").assign(
        data=("well", [*data, ""]), converged=("well", [*converged, all(converged)])
    )
    # The prior's columns come last in the table, so that the others keep their places.
    order = sorted(map(str, scores), key=lambda name: name.startswith("prior_"))
    return scores[order].assign_coords(well=[*(well.name for well in wells), POOLED])


def _write_table(path: Path, scores: xr.Dataset) -> None:
    """A row for each well and quantity. A spreadsheet must not take a well's name for a formula."""
    names = [re.sub(r"^(?=\s*[=+\-@])", "'", name) for name in scores["well"].to_numpy()]
    rows = scores.drop_dims(["facies", "true_facies"], errors="ignore").assign_coords(well=names)
    with writing(path, kept=_NOTHING_LOST), replacing(path) as scratch:
        rows.to_dataframe(["well", "quantity"]).to_csv(scratch, encoding="utf-8-sig")
