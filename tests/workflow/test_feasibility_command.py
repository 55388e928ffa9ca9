"""Whether the facies can be told apart, before any seismic is read."""

import re

import numpy as np
import pandas
import pytest
import xarray as xr
from layered_project import THICKNESS, TOPS, project_writer

import jaxava as ja
from jaxava.cli import main
from jaxava.io._internal import SegyLayout
from jaxava.workflow import assess_feasibility, tie_project, write_demo
from jaxava.workflow._learning._examples import scan_traces
from jaxava.workflow._learning._verdicts import FeasibilityVerdicts
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._study._gathers import gathers_at
from jaxava.workflow._study._tie._planned import Plan
from jaxava.workflow._survey_task import survey_request

pytestmark = pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
UNSTATED = ("scale = 1.0\nnoise = 0.02\n", ""), ("[wavelet]\nricker = 40\n", "")


@pytest.fixture
def write(tmp_path):
    """Of a project whose stack does not exist."""
    writer = project_writer(tmp_path)
    (tmp_path / "stack.sgy").rename(tmp_path / "later.sgy")
    return writer


def planned(path, **plan):
    request = survey_request(path, "amortised", needs_stacks=False)
    return prepare(request.project, request.method, path, Plan(**plan))


def inverted(path):
    request = survey_request(path, "amortised")
    return prepare(request.project, request.method, path)


def examples(study):
    scan = scan_traces(study, lambda _: None)
    return gathers_at(study, scan.model, scan.examples)


@pytest.mark.parametrize("file", ['file = "stack.sgy"', "", 'file = "later.sgy"'])
def test_the_model_and_its_sites_are_those_that_an_inversion_would_have(write, file, monkeypatch):
    real = inverted(write(("stack.sgy", "later.sgy")))
    sites = examples(real).sites
    monkeypatch.delattr(SegyLayout, "amplitudes")
    study = planned(write(('file = "stack.sgy"', file)))
    np.testing.assert_allclose(study.model.times, real.model.times)
    np.testing.assert_allclose(study.model.noise.std, real.model.noise.std, rtol=1e-6)
    np.testing.assert_allclose(
        study.model.simulate().gather, real.model.simulate().gather, atol=1e-6
    )
    np.testing.assert_allclose(examples(study).sites.horizons, sites.horizons)
    np.testing.assert_allclose(examples(study).sites.time_shift, sites.time_shift)


def test_other_commands_still_need_the_stacks(write):
    with pytest.raises(ja.InputError, match=r"there is no file .*stack.sgy"):
        inverted(write())


def test_horizons_and_wells_may_have_only_map_coordinates(write, tmp_path):
    for name, picks in ("top", TOPS), ("base", TOPS + THICKNESS):
        x, y = (a.ravel() for a in np.mgrid[1000:1500:100, 5000:5200:100])
        table = {"x": x, "y": y, "twt (ms)": 1000 * picks.repeat(2)}
        pandas.DataFrame(table).to_csv(tmp_path / f"{name}.txt", index=False)
    moves = [
        (f"inline = 1\ncrossline = {n + 1}", f"x = {1000 + 100 * n}\ny = 5000") for n in range(4)
    ]
    study = planned(write(*moves))
    np.testing.assert_allclose(examples(study).sites.horizons[:, 0], TOPS.repeat(2))
    np.testing.assert_allclose([x.picks[0, 0] for x in study.geology._sites], TOPS[:4])

    (tmp_path / "base.txt").write_text("inline,crossline,twt (ms)\n1,1,2050\n1,2,2060\n")
    with pytest.raises(ja.InputError, match="export one of them with both"):
        planned(write(*moves))


def test_a_window_in_time_needs_no_horizon_and_takes_the_stated_interval(write):
    path = write(
        ('horizon = "top"\nstart = -0.02\nend = 0.08', "start = 1.98\nend = 2.08"),
        *((f'[[horizons]]\nname = "{x}"\nfile = "{x}.txt"\n', "") for x in ("top", "base")),
        ("angles = 15", "angles = 15\ndt = 0.002"),
        ("inline = 1\ncrossline = 1", "x = 1000\ny = 5000"),
    )
    study = planned(path)
    np.testing.assert_allclose(study.model.seismic.times, 1.98 + 0.002 * np.arange(51))
    assert examples(study).data.shape == (1, 1, 51)


@pytest.mark.parametrize(("plan", "ratio"), [({}, 3), ({"signal_to_noise": 0.5}, 0.5)])
def test_the_noise_has_the_stated_share_and_the_wavelets_colour(write, plan, ratio):
    study = planned(write(*UNSTATED), peak_frequency=30, **plan)
    signals = []
    for well in study.wells:
        cells = well.logs.upscale(np.arange(*well.logs.times[[0, -1]], 0.001))
        elastic = np.array([cells.vp, cells.vs, cells.rho])[:, cells.usable]
        series = ja.physics.zoeppritz_pp(*elastic[:, :-1], *elastic[:, 1:], 15.0).real
        signals.append(np.convolve(series, ja.ricker(30)(0.001 * np.arange(-60, 61)), "same"))
    noise = study.model.noise
    assert np.hstack(signals).var() / noise.std.item() ** 2 == pytest.approx(ratio, rel=0.05)
    wavelet = np.asarray(ja.ricker(30)(0.004 * np.arange(-20, 21)))
    for lag in 1, 3:
        own = wavelet[lag:] @ wavelet[:-lag] / (wavelet @ wavelet)
        assert float(noise.time_correlation(0.004 * lag)) == pytest.approx(0.9 * own, abs=0.1)
    assert noise.uncertainty is None


def test_another_wavelet_keeps_the_signal_to_noise(write):
    stated, other = planned(write()), planned(write(), peak_frequency=15)
    assert other.tie.notes == ("The wavelet is a Ricker of 15 Hz.", stated.tie.notes[1])
    ratio = float(re.search(r"S/N is ([\d.]+)\.", stated.tie.notes[1])[1])
    again = planned(write(), peak_frequency=15, signal_to_noise=ratio)
    np.testing.assert_allclose(other.tie.noise.std, again.tie.noise.std, rtol=0.03)
    assert other.tie.noise.std.item() != pytest.approx(0.02, rel=0.05)


def test_noise_without_a_scale_is_not_passed_over_in_silence(write):
    with pytest.warns(ja.InputWarning, match="says nothing without its scale"):
        planned(write(("scale = 1.0\n", "")))


@pytest.mark.slow
def test_a_saved_tie_serves_once_the_stacks_are_gone(tmp_path):
    path = write_demo(tmp_path, traces=5)
    tie = tie_project(path)
    real = inverted(path).model
    for stack in tmp_path.rglob("*.sgy"):
        stack.unlink()
    study = planned(path)
    np.testing.assert_allclose(study.tie.noise.std, tie.noise.std, rtol=1e-6)
    np.testing.assert_allclose(
        study.model.simulate().gather, real.simulate().gather, atol=1e-3 * tie.noise.std.min()
    )
    path.write_text(path.read_text().replace("[25, 35]", "[25, 45]"))
    with pytest.warns(ja.InputWarning, match="made with other angles, so it is not used"):
        assert not planned(path, peak_frequency=30).tie.fits


@pytest.mark.parametrize(
    ("changes", "flags", "words"),
    [
        (UNSTATED, [], "nothing gives a wavelet; pass --peak-frequency"),
        ((), ["--peak-frequency", "0.03"], "peak frequency is in Hz"),
        ((), ["--peak-frequency", "80"], "at most 50 Hz"),
        ((), ["--signal-to-noise", "nan"], "S/N is a ratio of variances"),
        ([('"A.csv"', '"lost.csv"')], [], "wells[1].file: there is no file"),
        ([("[prior]", "[map]\n[prior]")], [], "is a map project"),
        ([("[prior]", "[inversion.amortised]\nsteps = 0\n[prior]")], [], "amortised.steps"),
        ([('[facies]\ncurve = "FACIES"\nnames', "# ")], [], "add [facies]"),
    ],
)
def test_refusals_name_the_fix_and_write_nothing(write, tmp_path, capsys, changes, flags, words):
    assert main(["feasibility", str(write(*changes)), "--out", str(tmp_path / "out"), *flags]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_another_file_of_the_pages_name_is_never_replaced(write, tmp_path):
    (tmp_path / "feasibility.html").write_text("mine")
    with pytest.raises(ja.InputError, match="since it is not jaxava's"):
        assess_feasibility(write(), out=tmp_path, overwrite=True)
    assert (tmp_path / "feasibility.html").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_clear_seismic_finds_the_gas_and_noise_adds_nothing(write, tmp_path, capsys):
    name = "<b>gas $ sand"
    path, out = (
        write(("gas sand", name), extra="[inversion.amortised]\nsteps = 300"),
        tmp_path / "o",
    )
    assert main(["feasibility", str(path), "--out", str(out), "--signal-to-noise", "30"]) == 0
    assert re.search(rf"{re.escape(name)}: Found .* The seismic helps", capsys.readouterr().out)
    page = (out / "feasibility.html").read_text()
    assert "&lt;b&gt;gas" in page and name not in page and "data:image/png" in page

    with pytest.raises(ja.InputError, match="--overwrite"):
        assess_feasibility(path, out=out)
    found = assess_feasibility(path, out=out, signal_to_noise=0.001, overwrite=True, progress=False)
    assert "The seismic helps" not in str(found) and "S/N is 0.001." in found.report.read_text()


@pytest.mark.parametrize(
    ("found", "words"),
    [
        ([0.6, 0.7, 0.8, 0.9], "even in the thinnest beds simulated, of 4 ms (6 m)."),
        ([0.2, 0.4, 0.8, 0.9], "in beds of about 12 ms (18 m) and thicker."),
        ([0.2, 0.6, 0.8, 0.4], "about 8 ms (12 m) to 12 ms (18 m), but not in the thickest."),
        ([0.6, 0.4, 0.3, np.nan], "about 4 ms (6 m), but not in the thickest."),
        ([0.1, 0.4, 0.3, 0.2], "at best 40% is found, in beds of about 8 ms (12 m)."),
        ([0.0] * 4, "Never the likeliest"),
        ([np.nan] * 4, "Too rare"),
    ],
)
def test_the_verdict_says_at_which_thicknesses_a_facies_is_found(found, words):
    dims, seconds = ("facies", "thickness"), 0.004 * np.arange(1, 5)
    rows = {"found": found, "probability": found, "seconds": seconds, "metres": 1500 * seconds}
    rows |= {"prior_found": [0.3] * 4, "prior_probability": [0.3] * 4, "samples": [200] * 4}
    scores = xr.Dataset(
        {name: (dims, [row, row]) for name, row in rows.items()},
        {"facies": ["shale", "sand"], "taken_for": ["shale", "sand"], "thickness": seconds},
    ).assign(confusion=(("facies", "taken_for"), [[0.95, 0.05], [0.4, 0.6]]))
    verdicts = FeasibilityVerdicts(scores)
    assert words in verdicts.by_facies["sand"]
    if "rare" not in words:
        assert "40% of it is taken for shale" in verdicts.by_facies["sand"]
        assert "30% of what is called shale is something else" in verdicts.by_facies["shale"]
    verdicts.plot().canvas.draw()
