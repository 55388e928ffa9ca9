"""What format 1 stored opens whole in this release. See make_fixtures.py."""

import importlib.metadata
import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from promises import problems

import jaxava as ja
from jaxava.models import PetrophysicalRock
from jaxava.workflow import _survey_task, run_project
from jaxava.workflow._maps import _map_task
from jaxava.workflow._maps._schema._projects import read_map_project
from jaxava.workflow._study._assembly import Study

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore::jaxava.InputWarning"
)
STORES = {
    **{name: f"{name}.zarr" for name in ("gather", "map", "facies_map", "ensemble")},
    "window": "window/finished/result.zarr",
    "saturation": "saturation/run/result.zarr",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format_1")
    for name in "format_1.tar.xz", "format_1_mcmc.tar.xz":
        with tarfile.open(Path(__file__).with_name(name)) as archive:
            archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def expected(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _a_later_release(monkeypatch):
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: "99.0" if name == "jaxava" else version(name)
    )
    for module in _survey_task, _map_task:
        monkeypatch.setattr(module, "write_report", lambda *_: None)


def assert_holds(result, expected, *, rel=1e-9, only=""):
    """It has every variable that was stored, and those named `only...` have the same values."""
    found = problems.described(result)
    for name, (dims, figure) in expected.items():
        assert found[name][0] == dims, name
        if name.startswith(only):
            near = figure if isinstance(figure, str) else pytest.approx(figure, rel=rel, abs=rel)
            assert found[name][1] == near, name


@pytest.mark.parametrize("name", STORES)
def test_a_result(folder, expected, name):
    result = ja.Result.load(folder / STORES[name])
    assert_holds(result, expected[name])
    assert result.method in repr(result) and result.kind in ("posterior", "ensemble")
    summary = xr.open_zarr(folder / STORES[name], chunks=None)
    xr.testing.assert_equal(summary["facies_probability"], result.facies_probability)


def test_a_prior_and_its_rock(folder, expected):
    prior = ja.FaciesPrior.load(folder / "prior.json")
    rock = PetrophysicalRock.load(folder / "rock.json")
    assert prior.facies == ("sand", "shale") and prior.properties == rock.PROPERTIES
    assert problems.figures_of(prior, rock) == pytest.approx(expected["prior"], rel=1e-5)


def invert(name, checkpoint):
    model, data, options = {
        "gather": lambda: (problems.interval_model(), problems.gathers()[0], problems.MCMC),
        "map": lambda: (problems.map_model(), problems.amplitudes(), problems.MAP),
        "facies_map": lambda: (
            problems.facies_map_model(),
            problems.amplitudes(),
            problems.FACIES_MAP,
        ),
        "ensemble": lambda: (problems.interval_model(), problems.gathers(), problems.ENSEMBLE),
    }[name]()
    notes = []
    result = ja.invert(model, data, checkpoint=checkpoint, progress=notes.append, **options)
    return result, [at.note for at in notes]


@pytest.mark.parametrize("name", ["gather", "map", "facies_map"])
def test_a_finished_checkpoint_gives_its_result_without_sampling(folder, expected, name):
    result, notes = invert(name, folder / name / "finished")
    assert_holds(result, expected[name], rel=1e-5)
    assert "warm-up" not in notes


def test_a_finished_ensemble(folder, expected):
    result, notes = invert("ensemble", folder / "ensemble/finished")
    assert_holds(result, expected["ensemble"], rel=1e-5, only="realisations")
    assert not any(note.startswith("iteration") for note in notes)


def test_an_unfinished_gather_keeps_its_draws(folder, expected):
    with np.load(next((folder / "gather/unfinished").glob("gather*.npz"))) as stored:
        before = stored["draws/vp"]
    result, _ = invert("gather", folder / "gather/unfinished")
    assert_holds(result, expected["gather"], only="summary/observed", rel=1e-5)
    assert result.summary["iterations"] == problems.MCMC["max_iterations"]
    np.testing.assert_array_equal(result.posterior["vp"][:, 0], before[:, 0])
    assert not np.isin(result.posterior["vp"][:, -1], before).all()


@pytest.mark.parametrize(
    ("name", "options"), [("map", problems.MAP), ("facies_map", problems.FACIES_MAP)]
)
def test_an_unfinished_map_keeps_its_draws(folder, expected, name, options):
    with np.load(folder / name / "unfinished/map.npz") as stored:
        before = stored["tally.reservoir.kept.quantities"]
    result, _ = invert(name, folder / name / "unfinished")
    assert_holds(result, expected[name], only="summary/observed", rel=1e-5)
    assert result.summary["iterations"] == options["max_iterations"]
    assert np.isin(result.posterior["vp_contrast"][:, 0], before).all()


def test_an_unfinished_ensemble_keeps_its_generations(folder, expected):
    result, notes = invert("ensemble", folder / "ensemble/unfinished")
    assert_holds(result, expected["ensemble"], only="summary/observed", rel=1e-5)
    assert [note[:11] for note in notes if note.startswith("iteration")] == [
        "iteration 2",
        "iteration 3",
    ]


def test_a_project_with_its_tie_and_its_runs(folder, expected, monkeypatch):
    project, counts, invert = folder / "window/project.toml", [], Study.invert

    def counting(study, positions, *arguments, **options):
        counts.append(len(positions))
        return invert(study, positions, *arguments, **options)

    monkeypatch.setattr(Study, "invert", counting)
    kept = run_project(project, out=project.parent / "finished", progress=False)
    assert not kept.inverted and "the one saved" in str(kept.tie)
    carried_on = run_project(project, out=project.parent / "unfinished", progress=False)
    assert counts == [1]
    assert_holds(carried_on.result, expected["window"], rel=1e-4, only="summary/vp")


def test_an_unfinished_survey_by_mcmc_keeps_its_traces_and_draws(folder):
    out = folder / "window/by_mcmc"
    with (
        np.load(out / "result.zarr.unfinished/piece_0.npz") as finished,
        np.load(out / "result.zarr.unfinished/running_1/gather_101_202.npz") as running,
    ):
        first, second = finished["posterior/vp"][0], running["draws/vp"]
    result = run_project(out.with_suffix(".toml"), out=out, method="mcmc", progress=False).result
    assert (result.summary["iterations"] == 150).all()
    drawn = result.posterior["vp"].transpose("trace", ...).to_numpy()
    np.testing.assert_array_equal(drawn[0], first)
    np.testing.assert_array_equal(drawn[1, :, 0], second[:, 0])
    assert not np.isin(drawn[1, :, -1], second).all()


def test_a_format_1_project_gives_the_same_numbers_by_mixture(folder, expected, tmp_path):
    again = run_project(folder / "window/project.toml", out=tmp_path, progress=False)
    assert_holds(again.result, expected["window"], rel=1e-4)


def test_map_projects(folder):
    assert read_map_project(folder / "facies/project.toml").prior.cap == "shale"
    options = {"out": folder / "saturation/run", "method": "mixture", "progress": False}
    with pytest.warns(ja.InputWarning, match="ignores the values at the wells"):
        assert not run_project(folder / "saturation/project.toml", **options).inverted
