"""The project's tie: the command, the saved file, and surveys without a tied well."""

import numpy as np
import pytest

from jaxava import InputError, InputWarning, io, ricker
from jaxava.cli import main
from jaxava.workflow import tie_project
from jaxava.workflow._project import read_project
from jaxava.workflow._survey import Survey
from jaxava.workflow._tie import _at_wells, tie_study
from jaxava.workflow._wells import load_wells

SCALES = np.array([9000, 10000, 12000])
NO_WAVELET = ("[wavelet]", ""), ("ricker = 30", "#"), ("phase = 0", "")
UNTIED = "prior = false", "tie = false"
LAGS = 0.002 * np.arange(-30, 31)


def tie_of(path):
    project = read_project(path)
    survey = Survey(project)
    return tie_study(project, survey, survey.positions, load_wells(project, survey), source=path)


def test_the_command_estimates_and_invert_uses_what_it_saved(edited, monkeypatch, capsys):
    path = edited(*NO_WAVELET, ('file = "crest.las"', 'file = "crest.las"\nname = "<b>$Ø$"'))
    fresh = tie_of(path)
    for wavelet in fresh.wavelets:
        delayed = wavelet(LAGS - float(fresh.fits["<b>$Ø$"]["shift"]))
        assert np.corrcoef(delayed, ricker(30)(LAGS - 0.004))[0, 1] > 0.9
    np.testing.assert_allclose(fresh.scale, SCALES, rtol=0.25)
    assert main(["tie", str(path)]) == 0
    assert "held out" in capsys.readouterr().out
    page = path.with_suffix(".tie.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$Ø$" in page and "<b>$" not in page and page.count("<img") == 2

    monkeypatch.setattr(_at_wells, "tie_wells", None)
    path.write_text(path.read_text(encoding="utf-8").replace("seed = 0", "seed = 1"), "utf-8")
    saved = tie_of(path)
    assert "saved in project.tie.json" in str(saved)
    assert saved.stacks.identical(fresh.stacks) and saved.fits["<b>$Ø$"].equals(
        fresh.fits["<b>$Ø$"]
    )
    np.testing.assert_array_equal(saved.wells[0].logs.times, fresh.wells[0].logs.times)


def test_a_saved_tie_that_no_longer_holds_is_not_used(edited, tmp_path):
    path, saved = edited(), tmp_path / "project.tie.json"
    first, text = tie_project(path), saved.read_text()
    with pytest.warns(InputWarning, match="other settings"):
        assert tie_of(edited(("ricker = 30", "ricker = 27"))).scale[0] != first.scale[0]
    with pytest.warns(InputWarning, match="other wells"):
        tie_of(edited(("prior = false", "prior = false\ntop = 2100")))
    edited()
    for damaged, reason in [
        (text.replace('"shift": 0.004', '"shift": 0.008'), "has been edited"),
        (text.replace('"jaxava_tie": 1', '"jaxava_tie": 2'), "has format 2"),
        (text[:500], "cannot be read"),
    ]:
        saved.write_text(damaged)
        with pytest.warns(InputWarning, match=reason):
            assert tie_of(path).fits["Crest"]["shift"] == 0.004
        with pytest.raises(InputError, match="--overwrite"):
            tie_project(path)
    saved.write_text(text)
    for name in "near", "mid", "far":
        stack = io.Segy(tmp_path / f"{name}.sgy")
        lines = {key: getattr(stack, key) for key in ("inlines", "crosslines", "x", "y")}
        io.write_segy(stack.path, -stack.read(np.arange(5)), times=stack.times, **lines)
    with pytest.warns(InputWarning, match="other traces"):
        assert tie_of(path).polarity == "reversed"


def test_a_saved_tie_repeats_its_warnings(edited):
    path = edited(extra="[tie]\nmax_shift = 0.002")
    for tie in tie_project, tie_of:
        with pytest.warns(InputWarning, match="largest shift"):
            assert ("saved in" in str(tie(path))) == (tie is tie_of)


def test_without_a_well_the_polarity_is_declared_and_the_prior_sets_the_scale(edited):
    with pytest.raises(InputError, match=r"set tie\.polarity"):
        tie_of(edited(UNTIED, *NO_WAVELET))
    with pytest.warns(InputWarning, match="no well is tied"):
        tie = tie_project(edited(UNTIED, *NO_WAVELET, extra='[tie]\npolarity = "reversed"'))
    assert tie.noise_source == "assumed" and not tie.fits
    # The window is short and brighter than the prior's wells, so only the order is known.
    assert np.abs(np.log(-tie.scale / SCALES)).max() < np.log(2)
    assert np.corrcoef(tie.wavelets[0](LAGS), ricker(30)(LAGS))[0, 1] > 0.85


def test_without_a_well_what_is_stated_is_kept(edited):
    stated = [(f'"{x}.sgy"', f'"{x}.sgy"\nscale = -7\nnoise = 2') for x in ("near", "mid", "far")]
    tie = tie_of(edited(UNTIED, *stated))
    assert tie.scale.tolist() == [-7] * 3 and tie.noise.std.tolist() == [2] * 3
    assert tie.noise_source == "given" and tie.noise.time_correlation is None


def test_the_tie_has_a_window_of_its_own(edited):
    fit = tie_of(edited(extra="[tie]\nstart = 2.04\nend = 2.16")).fits["Crest"]
    np.testing.assert_allclose(fit["data_time"][[0, -1]], [2.04, 2.16])
    with pytest.raises(InputError, match=r"wells\[1\] cannot be tied"):
        tie_of(edited(extra="[tie]\nstart = 3\nend = 4"))
