"""Blind-well validation."""

import numpy as np
import pandas as pd
import pytest

import jaxava as ja
from jaxava.cli import main
from jaxava.methods import Mixture
from jaxava.models._interval._log_gather import log_gather
from jaxava.workflow import validate_project
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._validation._folds import without


def test_each_well_is_predicted_without_its_own_logs(edited, tmp_path):
    name = "=<b>North</b>"
    path = edited(
        ('"north.las"\n', f'"north.las"\nname = "{name}"\n'), ("end = 2.120", "end = 2.18")
    )
    found = validate_project(path, out=tmp_path / "blind", method="mixture", progress=False)
    scores = found.scores
    assert scores["well"].to_numpy().tolist() == ["Crest", name, "South", "all wells"]
    assert scores["data"].to_numpy().tolist() == ["stacks, own tie", "synthetic", "synthetic", ""]

    crest, north, south = (cases[0] for cases in found.cases.values())
    others = ja.FaciesPrior.fit(south.logs, dt=0.004, facies=north.model.prior.facies)
    np.testing.assert_allclose(north.model.prior.moments()[0], others.moments()[0], atol=0.005)
    assert np.abs(north.model.prior.transition - crest.model.prior.transition).max() > 0.01
    window = ja.Result(crest.result.summary.sel(time=slice(1.999, 2.181)), {})
    assert window.summary.sizes["time"] < crest.result.summary.sizes["time"]
    for result in window, crest.result:
        assert scores["brier"][0] == pytest.approx(float(result.score(crest.logs)["brier"]))
    vp = scores.sel(quantity="vp")
    assert vp["coverage80"][-1] == pytest.approx(
        np.average(vp["coverage80"][:-1], weights=vp["samples"][:-1])
    )
    assert 0.65 < vp["coverage80"][-1] < 0.95
    assert (scores["confusion"][-1] == scores["confusion"][:-1].sum("well")).all()

    assert scores["brier"][-1] < scores["prior_brier"][-1] and not found.alarms
    assert (scores["prior_confusion"].sum("facies") == scores["confusion"].sum("facies")).all()

    assert "<b>North" not in found.report.read_text()
    table = pd.read_csv(tmp_path / "blind/validation.csv")
    assert set(table["well"]) == {"Crest", "'" + name, "South", "all wells"}
    assert table["prior_brier"][0] == pytest.approx(float(scores["prior_brier"][0]))
    assert main(["validate", str(path), "--out", str(tmp_path / "blind")]) == 2


def test_a_well_that_cannot_be_tested_is_named(edited, tmp_path, capsys):
    path = edited(('"south.las"\n', '"south.las"\nprior = false\n'), ("end = 2.120", "end = 2.18"))
    assert main(["validate", str(path), "--out", str(tmp_path / "out"), "--method", "linear"]) == 0
    printed = capsys.readouterr()
    assert "well North could not be tested: no other well is in the prior" in printed.err
    assert "South (synthetic): vp error" in printed.out


def test_a_logs_gather_keeps_beds_thinner_than_the_models_samples():
    times = 1 + 5e-5 * np.arange(12_000)
    hard = (times > 1.30012) & (times < 1.30112)
    well = ja.Well(vp=3000 + 300 * hard, vs=1500 + 0 * times, rho=2300 + 0 * times, times=times)
    seismic = ja.Convolution(ja.ricker(30), angles=[0], times=1.1 + 0.004 * np.arange(100))
    square = (np.pi * 30 * (seismic.times - [[1.300125], [1.301125]])) ** 2
    expected = np.array([1, -1]) / 21 @ ((1 - 2 * square) * np.exp(-square))
    np.testing.assert_allclose(log_gather(well, seismic)[0], expected, atol=0.03 * expected.max())


def test_a_blind_well_leaves_the_tie_to_the_others(edited):
    twin = '[[wells]]\nfile = "crest.las"\ncheckshots = "crest_checkshots.txt"\n'
    twin += "inline = 101\ncrossline = 202\n"
    study = prepare(read_project(edited(extra=twin)), Mixture())
    fold, gave_tie = without(study, 3, Mixture())
    assert list(fold.tie.fits) == ["Crest"] and len(study.tie.fits) == 2 and not gave_tie
    assert not fold.wells[3].section.prior
    np.testing.assert_array_equal(fold.wells[3].logs.times, study.wells[3].logs.times)
