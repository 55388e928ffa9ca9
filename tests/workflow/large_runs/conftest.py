"""A survey of several blocks, prepared once, and run without drawing its report."""

import dataclasses

import numpy as np
import pytest
import xarray as xr

from jaxava.methods import Mixture
from jaxava.methods._interval._analytic._methods import Analytic
from jaxava.workflow import _survey_task, run_project, write_demo
from jaxava.workflow._evidence._prior_check import PriorCheck

BLOCK = 16


@pytest.fixture(scope="session")
def project(tmp_path_factory):
    """Six inlines of seven traces, under the first format's prior, which is quicker to fit."""
    path = write_demo(tmp_path_factory.mktemp("survey"), traces=42)
    path.write_text(path.read_text().replace("format = 2", "format = 1"))
    return path


@pytest.fixture(scope="session")
def study(project):
    return _survey_task.prepare(_survey_task.read_project(project), Mixture(), project)


@pytest.fixture
def run(project, study, monkeypatch):
    def prepare(edited, *_):
        survey = type(study.survey)(edited)
        positions = survey.select(edited.traces)
        return dataclasses.replace(study, project=edited, survey=survey, positions=positions)

    def report(path, *arguments):
        path.write_text("\n".join(arguments[-1]))

    def start(out, path=project, **options):
        return run_project(path, out=out, **{"method": "linear", "progress": False} | options)

    monkeypatch.setattr(Analytic, "_largest_block", BLOCK)
    monkeypatch.setattr(_survey_task, "prepare", prepare)
    monkeypatch.setattr(_survey_task, "check_prior", lambda _: PriorCheck(0, []))
    monkeypatch.setattr(_survey_task, "write_report", report)
    return start


@pytest.fixture
def copy(project, tmp_path):
    """The project with its files in another folder, and each (old, new) pair of texts replaced."""

    def edit(*changes, extra=""):
        for file in project.parent.glob("*.*"):
            if file.is_file() and not (tmp_path / file.name).exists():
                (tmp_path / file.name).write_bytes(file.read_bytes())
        text = project.read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / project.name).write_text(f"{text}\n{extra}", encoding="utf-8")
        return tmp_path / project.name

    return edit


@pytest.fixture
def assert_same_run():
    def check(folder, other):
        stores = (xr.open_zarr(x / "result.zarr", chunks=None) for x in (folder, other))
        xr.testing.assert_identical(*(x.drop_vars("cpu_seconds", errors="ignore") for x in stores))
        names = [sorted(x.relative_to(f) for x in f.rglob("*")) for f in (folder, other)]
        np.testing.assert_equal(*([str(x) for x in each if x.suffix != ".lock"] for each in names))
        for name in names[0]:
            if name.suffix in (".sgy", ".las"):
                assert (folder / name).read_bytes() == (other / name).read_bytes()

    return check
