"""The manual's Python runs, its TOML fits the schema, and its commands parse."""

import re
import shlex
import tomllib

import pytest
from docs.manual import PAGES, ROOT, blocks, read

from jaxava.cli._main import app
from jaxava.workflow import write_demo
from jaxava.workflow._maps._schema._projects import FaciesProject, SaturationProject
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._survey_task import _project_method
from jaxava.workflow._task import Request

SMALLEST_PROJECT = {
    "stacks": [{"file": "near.sgy", "angles": 10}],
    "window": {"start": 2.0, "end": 2.1},
    "wells": [{"file": "well.las"}],
    "facies": {"clusters": 2},
}


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def scripts():
    for page in pages_with("python"):
        marks = {block.mark for block in blocks(page, "python")}
        if None in marks:
            yield pytest.param(page, False, id=page)
        if "slow" in marks:
            yield pytest.param(page, True, id=f"all of {page}", marks=pytest.mark.slow)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    write_demo(folder / "demo")
    return folder


@pytest.mark.rank_promotion
@pytest.mark.filterwarnings("error::jaxava.ConvergenceWarning", "error::jaxava.InputWarning")
@pytest.mark.parametrize(("page", "slow"), list(scripts()))
def test_python_runs(page, slow, folder, monkeypatch):
    monkeypatch.chdir(folder)
    earlier = re.findall(r"^<!-- examples: after (\S+) -->$", read(page), re.M)
    names = {"__name__": "__main__"}
    for block in [blocks(f"docs/{name}", "python")[0] for name in earlier] + blocks(page, "python"):
        if block.mark is None or (slow and block.mark == "slow"):
            exec(compile(block.code, ROOT / block.page, "exec"), names)


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_the_checks(page):
    assert {block.language for block in blocks(page)} <= {"python", "toml", "sh"}
    assert read(page).count("```") == 2 * len(blocks(page))
    for block in blocks(page, "python"):
        compile(block.code, page, "exec")


@pytest.mark.parametrize("page", pages_with("toml"))
def test_toml_fits_the_schema(page, tmp_path):
    for block in blocks(page, "toml"):
        content = tomllib.loads(block.code)
        if "map" in content:
            schema = {"facies": FaciesProject, "saturation": SaturationProject}[
                content["map"]["model"]
            ]
        else:
            schema, content = Project, SMALLEST_PROJECT | content
        for name in re.findall(r"'([\w-]+\.[a-z]{3,4})'", str(content)):
            (tmp_path / name).touch()
        (tmp_path / "project.toml").write_text(block.code, encoding="utf-8")
        project = schema.model_validate(content, context={"folder": tmp_path})
        if schema is Project:
            Request.of(tmp_path / "project.toml", project, None, _project_method)


def commands():
    for page in PAGES:
        for block in blocks(page, "sh"):
            for command in re.findall(
                r"(?:^|&& )(?:python -m )?jaxava ([^&\n]*)", block.code, re.M
            ):
                yield shlex.split(command, comments=True)


@pytest.mark.parametrize("words", list(commands()), ids=" ".join)
def test_commands_parse(words):
    command, *_ = app.parse_args(words, exit_on_error=False, print_error=False)
    assert command.__name__ == words[0]
