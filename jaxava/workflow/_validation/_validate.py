"""The validation of a project, from its file to its scores and report."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from jaxava._durable import holds_mark, replacing, writing
from jaxava._errors import InputError
from jaxava._padding import in_window
from jaxava._progress import Reporter
from jaxava.methods._internal import Scope
from jaxava.results._internal import label_truth, score
from jaxava.workflow._messages import recorded_warnings, warn_of_input
from jaxava.workflow._page import is_our_page, write_page
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._survey_task import survey_request
from jaxava.workflow._validation._folds import Case, at_trace, from_logs, without

POOLED = "all wells"
_NOTHING_LOST = "choose another --out"


@dataclass(frozen=True)
class Validation:
    """What `validate_project` found.

    Attributes:
        scores: as from `Result.score`, by ``well``; the last is "all wells", pooled by sample.
            ``data`` says what was inverted, and ``converged`` whether every inversion did.
        cases: by well, the ``model``, ``result`` and ``logs`` of each inversion.
        report: the path of ``validation.html``.
    """

    scores: xr.Dataset
    cases: dict[str, list[Case]]
    report: Path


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
    report, table = Path(out, "validation.html"), Path(out, "validation.csv")
    for target, ours in (report, is_our_page(report)), (table, holds_mark(table, b"well,quantity")):
        if target.exists() and not (overwrite and ours):
            advice = ", or pass --overwrite" if ours else ", since it is not a validation's"
            raise InputError(f"{target} exists; choose another --out{advice}")

    cases: dict[str, list[Case]] = {}
    data = []
    with recorded_warnings() as messages:
        study = prepare(project, chosen, source=path)
        with writing(Path(out), kept=_NOTHING_LOST):
            Path(out).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=out).close()
        for index, well in enumerate(study.wells):
            real = well.position is not None and not synthetic
            try:
                fold, gave_tie = without(study, index, chosen)
                if real:
                    found = list(at_trace(fold, well, chosen, progress=progress))
                else:
                    found = list(from_logs(fold, index, chosen, progress=progress))
                if not found:
                    raise InputError("its logs are too short")
            except InputError as error:
                warn_of_input(f"well {well.logs.name} could not be tested: {error}")
                continue
            cases[well.logs.name] = found
            data.append("stacks" + ", own tie" * gave_tie if real else "synthetic")
    if not cases:
        raise InputError("no well could be tested; validation needs two wells, one in the prior")

    groups = [*cases.values(), [case for found in cases.values() for case in found]]
    scores = xr.concat(
        [pooled_scores(group, study.model.prior.facies) for group in groups], "well", join="outer"
    )
    scores = scores.assign_coords(well=[*cases, POOLED]).assign(
        data=("well", [*data, ""]),
        converged=("well", [all(case.result.converged for case in group) for group in groups]),
    )
    scores.attrs = {"method": chosen.name, "kind": groups[0][0].result.kind}
    _write_table(table, scores)
    shown = {"title": request.title, "credit": project.credit, "warnings": messages}
    write_page(report, "validation.html.jinja", scores=scores, cases=cases, **shown)
    return Validation(scores, cases, report)


def _write_table(path: Path, scores: xr.Dataset) -> None:
    """A row for each well and quantity. A spreadsheet must not take a well's name for a formula."""
    names = [re.sub(r"^(?=\s*[=+\-@])", "'", name) for name in scores["well"].to_numpy()]
    rows = scores.drop_dims(["facies", "true_facies"], errors="ignore").assign_coords(well=names)
    with writing(path, kept=_NOTHING_LOST), replacing(path) as scratch:
        rows.to_dataframe(["well", "quantity"]).to_csv(scratch, encoding="utf-8-sig")


def pooled_scores(cases: Sequence[Case], facies: Sequence[str]) -> xr.Dataset:
    """Over the samples within the cases' windows. A facies that a prior lacks has no chance."""
    summaries, truths = [], []
    for case in cases:
        whole = in_window(case.result.summary).reset_coords(drop=True)
        kept = [name for name in whole if str(name).endswith(("_mean", "_p10", "_p90"))]
        curves = whole[[name for name in kept if "time" in whole[name].dims]]
        probability = whole["facies_probability"].reindex(facies=list(facies), fill_value=0)
        summary = curves.assign(facies_probability=probability)
        summaries.append(summary.drop_vars("time"))
        truths.append(label_truth(case.logs, summary).drop_vars("time"))
    return score(*(xr.concat(x, "time", data_vars="all") for x in (summaries, truths)))
