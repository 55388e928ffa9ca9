"""The layered field's project under the learnt method, with a network too small to be good."""

import warnings

import numpy as np
import pytest
from layered_project import project_writer

from jaxava import io
from jaxava.methods import Amortised
from jaxava.workflow import _survey_task, run_project
from jaxava.workflow._evidence._prior_check import PriorCheck

TABLE = '[inversion]\nmethod = "amortised"\n[inversion.amortised]\nsteps = 50\ndraws = 19\n'


@pytest.fixture(autouse=True)
def _quiet(recwarn):
    """Such a network always warns."""


def _writer(folder):
    """Crossline 4 is a hundred times too loud, and crossline 5 is dead."""
    write, amplitudes = project_writer(folder), np.random.default_rng(0).normal(0, 0.03, (5, 100))
    places = {"inlines": [1] * 5, "crosslines": np.arange(1, 6)}
    places |= {"x": 1000 + 100 * np.arange(5), "y": [5000] * 5}
    (folder / "stack.sgy").unlink()
    amplitudes *= np.array([1, 1, 1, 100, 0])[:, None]
    io.write_segy(folder / "stack.sgy", amplitudes, times=1.8 + 0.004 * np.arange(100), **places)

    def project(*changes, keys="", extra="", prior=""):
        """As `project_writer`'s, with more `keys` for the method."""
        return write(*changes, prior=prior, extra=f"{extra}\n{TABLE}{keys}\n")

    return project


@pytest.fixture
def field(tmp_path):
    return _writer(tmp_path)


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """An uninterrupted run with its report, in blocks of two traces."""
    folder = tmp_path_factory.mktemp("learnt")
    path = _writer(folder)(('"gas sand"', '"<i>gas</i>"'))
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(record=True):
        patch.setattr(Amortised, "_largest_block", 2)
        return run_project(path, out=folder / "run", progress=False)


@pytest.fixture
def same(field):
    """Writes the project of `whole` again."""
    return lambda *changes, **parts: field(('"gas sand"', '"<i>gas</i>"'), *changes, **parts)


@pytest.fixture
def run(monkeypatch):
    """Without the report and the check of the prior, and in the blocks of `whole`."""
    monkeypatch.setattr(Amortised, "_largest_block", 2)
    monkeypatch.setattr(_survey_task, "check_prior", lambda _: PriorCheck(0, []))
    monkeypatch.setattr(_survey_task, "score_wells", lambda *_: [])
    monkeypatch.setattr(_survey_task, "write_report", lambda *_: None)
    return lambda path, out, **keys: run_project(path, out=out, **{"progress": False} | keys)


@pytest.fixture
def trainings(monkeypatch):
    """The model and the method of each network that is trained."""
    found, trained = [], Amortised._trained

    def watched(method, model, *rest):
        if method.network is None:
            found.append((model, method))
        return trained(method, model, *rest)

    monkeypatch.setattr(Amortised, "_trained", watched)
    return found
