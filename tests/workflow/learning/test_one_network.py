"""A run has one network, whoever applies it and however often the run is interrupted."""

import shutil

import numpy as np
import pytest
import xarray as xr

from jaxava import InputError
from jaxava.cli import main
from jaxava.methods import Network
from jaxava.methods._interval._amortised import _training
from jaxava.workflow import estimate_project
from jaxava.workflow._learning import _trial

KEPT = 'network = "run/network.npz"'


def assert_same(run, other):
    """The weights and every number of the result."""
    ours, theirs = (Network.load(x.report.parent / "network.npz") for x in (run, other))
    np.testing.assert_equal(ours._to_arrays(), theirs._to_arrays())
    xr.testing.assert_equal(run.result.summary, other.result.summary)
    xr.testing.assert_equal(run.result.posterior, other.result.posterior)


def test_loud_and_dead_traces_are_flagged(whole):
    summary = whole.result.summary
    assert summary["status"].to_numpy()[3:].tolist() == [4, 2]
    assert (summary["status"][:3] < 2).all()
    assert summary["status"].attrs["flag_meanings"].split()[4] == "unlike_simulations"
    assert np.isfinite(summary["vp_mean"][3]).all() and summary["vp_mean"][4].isnull().all()


def test_the_report_tells_of_the_network_and_of_no_other_method(whole):
    page = " ".join(whole.report.read_text().split())
    network = Network.load(whole.report.parent / "network.npz")
    thickness = whole.result.summary["facies_thickness_p90"][0, 0].item()
    for text in (
        "one network, which was trained on pseudo-wells",
        "1 of 5 traces is unlike its simulations",
        "1 are louder than any",
        f"probabilities err by {network.checks['calibration_error'].item():.3f}",
        "<td>42.9%</td>",  # the fitted prior counts as three wells beside four
        "Simulated facies and logs beside the real wells",
        "Gathers of the survey beside simulated ones",
        "How well the facies can be told apart",
        "Thickness of &lt;i&gt;gas&lt;/i&gt; (m)",
        f"<td>{thickness:.3g}</td></tr>",
    ):
        assert text in page
    assert page.count("This trace is unlike") == 1
    assert ("NOT CONVERGED</b>" in page) != whole.result.converged
    assert "<i>gas" not in page and "linearises" not in page


def test_a_run_that_is_interrupted_twice_ends_the_same(whole, same, run, tmp_path, monkeypatch):
    monkeypatch.setattr(_training, "_SECONDS_BETWEEN_SAVES", -1)
    path, notes = same(), []

    def until(stop):
        def progress(at):
            notes.append(at.note)
            if stop(at):
                raise KeyboardInterrupt

        return progress

    for stop in (
        lambda at: at.note.startswith("training"),
        lambda at: " of 5 traces" in at.note and at.done >= 2,
    ):
        with pytest.raises(KeyboardInterrupt):
            run(path, tmp_path / "run", progress=until(stop))
    assert not (tmp_path / "run/result.zarr").exists()
    assert_same(run(path, tmp_path / "run", progress=until(lambda _: False)), whole)
    steps = [note for note in notes if note.startswith("training")]
    assert steps == ["training, step 25 of 50", "training, step 50 of 50"]


def test_a_kept_network_is_applied_and_outlives_its_run(
    whole, same, run, tmp_path, trainings, capsys
):
    shutil.copytree(whole.report.parent, tmp_path / "run")
    path = same(keys=KEPT)
    assert_same(run(path, tmp_path / "other"), whole)
    with pytest.raises(InputError, match="finished result of another run"):
        run(path, tmp_path / "run")
    assert main(["invert", str(path), "--out", str(tmp_path / "run"), "--overwrite"]) == 0
    assert f"Network: {tmp_path / 'run/network.npz'}" in capsys.readouterr().out
    assert_same(run(path, tmp_path / "run"), whole)
    assert not trainings


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (("ricker = 40", "ricker = 35"), "trained for another model: seismic"),
        (("run/network.npz", "none.npz"), "there is no file"),
        (("run/network.npz", "top.txt"), "is not a jaxava network"),
        (('"run/network.npz"', "3"), "must be a path in quotes"),
    ],
)
def test_a_network_that_cannot_serve_is_refused(whole, same, run, tmp_path, change, refusal):
    shutil.copytree(whole.report.parent, tmp_path / "run")
    before = sorted((tmp_path / "run").rglob("*"))
    with pytest.raises(InputError, match=f"inversion.amortised.network: .*{refusal}"):
        run(same(change, keys=KEPT), tmp_path / "run", overwrite=True)
    assert sorted((tmp_path / "run").rglob("*")) == before


@pytest.mark.slow
def test_a_dry_run_trains_briefly_and_counts_the_training_once(
    whole, same, run, tmp_path, trainings, monkeypatch
):
    """On a clock that only training moves, by a second in each round of 25 steps."""
    clock = [0.0]

    def progress(at):
        clock[0] += "training" in at.note

    monkeypatch.setattr(_trial, "_STEPS", 50)
    monkeypatch.setattr(_trial, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    path = same(("steps = 50", "steps = 25_000_000"))
    found = estimate_project(path, out=tmp_path / "run", progress=progress)
    assert [method.steps for _, method in trainings] == [50]
    assert trainings[0][1].pseudo_wells is True
    assert found.training_seconds == 1e6 < found.seconds < 1.5e6
    assert not found.unconverged and "is spent once, on the network" in str(found)
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_trials_network_serves_the_whole_survey(same, run, tmp_path, trainings):
    trial = run(same(extra="[traces]\ncrosslines = 2"), tmp_path / "run").result.summary
    found = run(same(keys=KEPT), tmp_path / "run", overwrite=True).result.summary
    assert len(trainings) == 1 and found["unlike_simulations"][:3].to_numpy().tolist() == [0] * 3
    np.testing.assert_allclose(found["vp_mean"][1], trial["vp_mean"][0], rtol=1e-5)
    run(same(keys=KEPT), tmp_path / "run", overwrite=True, method="mixture")
    assert (tmp_path / "run/network.npz").exists()


@pytest.mark.slow
def test_dasks_workers_are_given_the_one_network(whole, same, run, tmp_path, trainings):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert_same(run(same(), tmp_path / "run", client=client), whole)
    assert len(trainings) == 1
