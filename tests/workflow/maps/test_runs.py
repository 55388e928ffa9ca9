from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from jaxava import ConvergenceWarning, InputError, InputWarning, workflow
from jaxava._durable import only_writer
from jaxava.io import read_horizon
from jaxava.workflow import run_project, write_demo
from jaxava.workflow._maps._well_sites import check_held_out


def on_grid(path, summary):
    surface = read_horizon(path, domain="attribute")
    lines = summary["inline"].values[:, None], summary["crossline"].values
    places = {name: summary[name].values for name in "xy"}
    return surface.sample(inlines=lines[0], crosslines=lines[1], **places)


@pytest.fixture(scope="module")
def finished(demos, tmp_path_factory):
    out = tmp_path_factory.mktemp("finished")
    return run_project(demos["facies"] / "project.toml", out=out, method="mixture", progress=False)


def test_stacks_and_logs_give_the_true_facies(demos, finished):
    summary = xr.open_zarr(finished.report.with_name("result.zarr"))
    truth = on_grid(demos["facies"] / "truth.txt", summary)
    inside = np.isfinite(truth)
    assert (np.isfinite(summary["facies_probability"]).all("facies") == inside).all()
    # Guessing the commonest facies would be right in half of the cells.
    assert np.mean(summary["most_probable_facies"].values[inside] == truth[inside]) > 0.7
    # The stacks' noise is 0.02, and interpolation between samples smooths it a little.
    np.testing.assert_allclose(summary["noise_std"], 0.02, rtol=0.25)


def test_one_well_conditions_and_the_other_is_compared(finished):
    crest, flank = finished.wells["Crest"], finished.wells["Flank"]
    assert crest["facies_probability"].sel(facies=crest["well_facies"]) == 1
    assert flank["well_facies"] == "brine sand"
    assert flank["facies_probability"].max() < 1
    assert flank["well_vs_contrast"] == pytest.approx(2 * 350 / 2850, abs=0.15)
    assert "Well Flank, held out" in str(finished)


def test_a_well_that_the_map_rules_out_is_warned_of(finished):
    summary = finished.result.summary.assign(well_facies=("well", ["oil sand"] * 2))
    with pytest.warns(InputWarning, match="well Flank found oil sand") as caught:
        check_held_out(summary)
    assert len(caught) == 1


@pytest.mark.parametrize("suffix", [".txt", ".irap"])
def test_exported_maps_read_back(finished, suffix):
    summary, folder = finished.result.summary, finished.files[0].parent
    found = on_grid(folder / f"facies_probability_oil_sand{suffix}", summary)
    np.testing.assert_allclose(
        found, summary["facies_probability"].sel(facies="oil sand"), atol=1e-4
    )


def test_a_finished_run_is_kept_and_has_one_writer(edited, finished):
    options = {"out": finished.report.parent, "method": "mixture", "progress": False}
    assert not run_project(edited("facies"), **options).inverted
    with pytest.raises(InputError, match=r"map\.scale was 10000 and is now 9000"):
        run_project(edited("facies", ("10000", "9000")), **options)
    lock = only_writer(finished.report.with_name("result.zarr"))
    with lock, pytest.raises(InputError, match="another run is writing"):
        run_project(edited("facies"), overwrite=True, **options)


def test_overwriting_leaves_the_users_maps_and_names_stay_text(from_maps, tmp_path):
    values = 0.02 * np.random.default_rng(0).standard_normal((8, 9))
    wells = '[[wells]]\nname = "<i>"\nx = 5020\ny = 9030\nfacies = "<b>$and"\n'
    wells += '[[wells]]\nname = "far"\ninline = 999\ncrossline = 200\nfacies = "shale"\n'
    path = from_maps([values], more=f'{wells}[output]\nmaps = ["facies_probability"]')
    old = tmp_path / "run/result_maps/mine.irap"
    old.parent.mkdir(parents=True)
    old.touch()
    with pytest.raises(InputError, match="result_maps exists"):
        run_project(path, out=tmp_path / "run", method="mixture")
    with pytest.warns(InputWarning, match="well far lies outside"):
        run = run_project(path, out=tmp_path / "run", method="mixture", overwrite=True)
    assert sorted(old.parent.iterdir()) == sorted([old, *run.files])
    assert (run.wells["<i>"]["inline"], run.wells["<i>"]["crossline"]) == (13, 202)
    page = run.report.read_text(encoding="utf-8")
    assert "&lt;b&gt;$and" in page and "<b>$and" not in page and "<i>" not in page
    assert page.index("Well far lies outside") < page.index("<h2>")


def test_what_a_map_cannot_do_is_refused(edited, tmp_path):
    path = edited("saturation")
    with pytest.raises(InputError, match="is a map project"):
        workflow.validate_project(path, out=tmp_path / "run")
    with pytest.raises(InputError, match="is a map project"):
        workflow.tie_project(path)
    with pytest.raises(InputError, match="inverted whole"):
        run_project(path, out=tmp_path / "run", batch=4)
    with pytest.raises(InputError, match=r"inversion\.mcmc\.chain: .*did you mean chains"):
        run_project(edited("saturation", more="[inversion.mcmc]\nchain = 2"), out=tmp_path / "run")
    with pytest.raises(InputError, match="exists"):
        write_demo(path.parent, map="facies")
    assert not (tmp_path / "run").exists()


def test_an_interrupted_run_carries_on_unless_an_input_changed(edited, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxava.methods._engine._loop._SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr("jaxava.methods._engine._loop._SAVING_PARTS", 0)
    more = (
        '[output]\nmaps = ["oil"]\n[inversion.mcmc]\nchains = 2\nwarmup = 20\nmax_iterations = 16'
    )
    path, out, notes = edited("saturation", more=more), tmp_path / "run", []

    def interrupt(progress):
        if progress.note == "sampling":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_project(path, out=out, progress=interrupt)
    means = path.with_name("means.csv")
    table = means.read_text()
    means.write_text(table.replace("-7", "-6"))
    with pytest.raises(InputError, match=r"not yet finished: prior\.means\.file"):
        run_project(path, out=out)
    means.write_text(table)
    with pytest.warns(ConvergenceWarning):
        run = run_project(path, out=out, progress=lambda progress: notes.append(progress.note))
    assert "warm-up" not in notes
    assert "NOT CONVERGED" in str(run) and "NOT CONVERGED" in run.report.read_text(encoding="utf-8")
    assert not out.joinpath("result.zarr.unfinished").exists()
    assert run.wells["Crest"]["gas_p50"] == pytest.approx(0.7, abs=0.1)
    assert out / "result_maps/oil_p90.irap" in run.files

    path.write_text(path.read_text().replace("max_iterations = 16", "max_iterations = 24"))
    with pytest.warns(ConvergenceWarning):
        longer = run_project(path, out=out, progress=lambda progress: notes.append(progress.note))
    assert "warm-up" not in notes and longer.result.summary["iterations"] == 24
    xr.testing.assert_equal(longer.result.posterior.isel(draw=slice(16)), run.result.posterior)


def test_a_dry_run_of_a_map_writes_nothing_and_foretells_its_size(demos, finished, tmp_path):
    path = demos["facies"] / "project.toml"
    estimate = workflow.estimate_project(path, out=tmp_path, method="mixture", progress=False)
    assert not any(tmp_path.iterdir()) and (estimate.traces, estimate.unconverged) == (1200, 0)
    assert "timed together on CPU\nTime:   about 0:" in str(estimate)
    assert estimate.store == pytest.approx(finished.result.summary.nbytes, rel=0.3)


@pytest.mark.slow
def test_the_saturation_demo_converges_around_its_truth(demos, tmp_path):
    run = run_project(demos["saturation"] / "project.toml", out=tmp_path, progress=False)
    summary = run.result.summary
    truth = on_grid(demos["saturation"] / "truth.txt", summary)
    covered = (summary["oil_p10"] <= truth) & (truth <= summary["oil_p90"])
    assert run.result.converged
    assert summary["misfit"] == pytest.approx(1, abs=0.06)
    # The map holds about ten independent patches.
    assert covered.sum() / np.isfinite(truth).sum() > 0.55


@pytest.mark.parametrize("model", ["facies", "saturation"])
def test_the_manual_shows_the_demos_project_files(demos, model):
    manual = Path(__file__).parents[3] / "docs/map-projects.md"
    text = (demos[model] / "project.toml").read_text(encoding="utf-8")
    assert text in manual.read_text(encoding="utf-8")
