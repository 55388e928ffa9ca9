"""Tying a project, and leaving the tie and its page beside the project file."""

from pathlib import Path

from jaxava._durable import replacing, writing
from jaxava._errors import InputError, NewerFormatError
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._page import is_our_page, write_page
from jaxava.workflow._study._tie._record import path_beside, read_content, to_text
from jaxava.workflow._study._tie._tie import ProjectTie
from jaxava.workflow._survey_task import SurveyTask, survey_request


def tie_project(path: str | Path, *, overwrite: bool = False) -> ProjectTie:
    """Tie a project's wells, as ``jaxava tie`` does.

    For ``project.toml`` it leaves ``project.tie.json``, which `run_project` uses for as long as
    its inputs stay the same, and the page ``project.tie.html``. Both replace an earlier tie's.
    The prior is fitted too, so that a project that `run_project` would refuse is refused here.

    Args:
        path: the project file.
        overwrite: whether to replace files of those names that are not an untouched tie's.

    Returns:
        The tie, with its `wavelets`, `scale`, `noise`, `polarity` and `fits` by well.
    """
    request = survey_request(path, None)
    saved, page = path_beside(path), path_beside(path, "html")
    _check_replaceable(saved, page, overwrite)
    with recorded_warnings() as messages:
        task = SurveyTask(request, fresh_tie=True)
        task.check()
    project, tie = request.project, task.study.tie
    with writing(saved), replacing(saved) as scratch:
        scratch.write_text(to_text(tie._content) + "\n", encoding="utf-8")
    context = {"title": f"Tie of {request.title}", "warnings": messages, "credit": project.credit}
    write_page(page, "tie_page.html.jinja", tie=tie, project=project, saved=saved.name, **context)
    return tie


def _check_replaceable(saved: Path, page: Path, overwrite: bool) -> None:
    try:
        if saved.exists():
            read_content(saved)
        if page.exists() and not is_our_page(page):
            raise InputError(f"{page} is not a tie's page")
    except NewerFormatError:
        raise
    except InputError as reason:
        if not overwrite:
            raise InputError(f"{reason}; move it, or pass --overwrite") from None
