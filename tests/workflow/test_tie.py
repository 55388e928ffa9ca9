"""The project's tie: the command, the saved file, and surveys without a tied well."""

from functools import partial

import numpy as np
import psutil
import pytest

from jaxava import InputError, InputWarning, io, ricker
from jaxava.cli import main
from jaxava.workflow import estimate_project, run_project, tie_project
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._tie import _at_wells
from jaxava.workflow._study._tie._tie import tie_study

STACKS = "near", "mid", "far"
SCALES = np.array([9000, 10000, 12000])
NO_WAVELET = ("[wavelet]", ""), ("ricker = 30", "#"), ("phase = 0", "")
UNTIED = "prior = false", "tie = false"
LAGS = 0.002 * np.arange(-30, 31)


def tie_of(path):
    project = read_project(path)
    survey = Survey(project)
    return tie_study(project, survey, survey.positions, load_wells(project, survey), source=path)


def rewrite(path, change):
    stack = io.Segy(path)
    headers = {name: getattr(stack, name) for name in ("inlines", "crosslines", "x", "y")}
    io.write_segy(path, change(stack.read(np.arange(len(stack)))), times=stack.times, **headers)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_tie_finds_polarity_shift_scale_and_noise(edited, tmp_path, polarity):
    for name in STACKS:
        rewrite(tmp_path / f"{name}.sgy", lambda traces: polarity * traces)
    tie = tie_of(edited())
    assert float(tie.fits["Crest"]["shift"]) == pytest.approx(0.004)
    # 56 samples at S/N 6 leave a standard error of 5% on a scale, and of 9% on the noise.
    np.testing.assert_allclose(tie.scale, polarity * SCALES, rtol=0.16)
    totals = [io.describe(tmp_path / f"{name}.sgy")["rms"] for name in STACKS]
    np.testing.assert_allclose(tie.noise.std, np.array(totals) / 7**0.5, rtol=0.28)


def test_neighbours_give_the_noise_and_stated_values_are_kept(edited, tmp_path):
    rng = np.random.default_rng(0)
    for name in STACKS:
        rewrite(tmp_path / f"{name}.sgy", lambda x: x[[2]] + rng.normal(0, 50, x.shape))
    changes = ("# scale = 9000", "scale = 8000"), ("# noise = 300", "noise = 300")
    tie = tie_of(edited(*changes, extra='[noise]\nsource = "neighbours"'))
    assert tie.scale[0] == 8000 and tie.noise.std[0] == 300
    np.testing.assert_allclose(tie.noise.std[1:], 50, rtol=0.3)


def test_a_poor_tie_warns(edited, tmp_path):
    rng = np.random.default_rng(0)
    rewrite(tmp_path / "far.sgy", lambda x: x + rng.normal(0, 4 * x.std(), x.shape))
    with pytest.warns(InputWarning, match="Crest ties poorly"):
        tie_of(edited())


def test_one_reversed_stack_is_refused(edited, tmp_path):
    rewrite(tmp_path / "mid.sgy", lambda traces: -traces)
    with pytest.raises(InputError, match=r"stacks\[2\] ties with the opposite polarity"):
        tie_of(edited())


def test_a_ringing_wavelet_leaves_the_polarity_in_doubt(edited):
    with pytest.warns(InputWarning, match="opposite ties almost as well"):
        tie_of(edited(("ricker = 30", "ormsby = [27, 29, 31, 33]\nlength = 0.16")))


def test_a_long_gap_in_a_log_is_left_out_of_the_tie(edited, tmp_path):
    project = edited(("start = 2.000", "start = 1.96"), ("end = 2.120", "end = 2.18"))
    well = load_wells(read_project(project))[0].logs
    gap = np.where((well.times > 2.03) & (well.times < 2.07), np.nan, 1)
    curves = {"VP": (well.vp, "m/s", ""), "VS": (gap * well.vs, "m/s", "")}
    curves["RHOB"] = well.rho, "kg/m3", ""
    io.write_las(tmp_path / "crest.las", name="Crest", depth=well.depth, curves=curves)
    tie = tie_of(project).fits["Crest"]
    assert tie["predicted"].sel(data_time=slice(2.03, 2.08)).isnull().all()
    assert tie["predicted"].sel(data_time=slice(2.1, 2.18)).notnull().all()


def test_a_wavelet_file_is_scaled_to_a_peak_of_one(edited, tmp_path):
    times = 0.002 * np.arange(-30, 31)
    table = np.column_stack([times, 9000 * np.asarray(ricker(30)(times))])
    np.savetxt(tmp_path / "wavelet.csv", table, delimiter=",", header="time (s),amplitude")
    from_file = tie_of(edited(("ricker = 30 ", 'file = "wavelet.csv" '))).scale
    np.testing.assert_allclose(from_file, tie_of(edited()).scale, rtol=1e-3)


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
    assert saved.summary.identical(fresh.summary)
    assert saved.fits["<b>$Ø$"].equals(fresh.fits["<b>$Ø$"])
    np.testing.assert_array_equal(saved._wells[0].logs.times, fresh._wells[0].logs.times)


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
        (text[:500], "cannot be read"),
    ]:
        saved.write_text(damaged)
        with pytest.warns(InputWarning, match=reason):
            assert tie_of(path).fits["Crest"]["shift"] == 0.004
        with pytest.raises(InputError, match="--overwrite"):
            tie_project(path)
    saved.write_text(text.replace('"jaxava_tie": 1', '"jaxava_tie": 2'))
    for use in tie_of, lambda path: tie_project(path, overwrite=True):
        with pytest.raises(InputError, match="upgrade jaxava"):
            use(path)
    saved.write_text(text)
    for name in STACKS:
        rewrite(tmp_path / f"{name}.sgy", np.negative)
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


def test_without_a_well_the_noise_follows_the_assumed_ratio(edited):
    with pytest.warns(InputWarning, match="no well is tied"):
        usual, clean = (
            tie_of(edited(UNTIED, extra=f'[tie]\npolarity = "normal"\n[noise]\n{ratio}'))
            for ratio in ("", "signal_to_noise = 15")
        )
    np.testing.assert_allclose(usual.noise.std / clean.noise.std, 2, rtol=1e-5)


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


FORMAT_2 = "format = 1", "format = 2"


def second_well(keys):
    place = 'checkshots = "crest_checkshots.txt"\ninline = 101\ncrossline = 203'
    return f'\n[[wells]]\nname = "Twin"\nfile = "crest.las"\n{place}\nprior = false\n{keys}\n'


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("top = 2200\nbase = 2230", r"share less than 0\.05 s"),
        ("top = 2200\nbase = 2310", "a tie needs 16"),
        ('curves = { vs = "" }', "it has no vs, and other wells have"),
    ],
)
def test_a_well_that_cannot_be_tied_is_left_out_with_the_reason(edited, keys, reason):
    alone = tie_of(edited())
    with pytest.warns(InputWarning, match=f"Twin is left out of the tie: .*{reason}"):
        tie = tie_of(edited(FORMAT_2, extra=second_well(keys)))
    assert list(tie.fits) == ["Crest"] and "Twin (see the warning)" in str(tie)
    np.testing.assert_array_equal(tie.scale, alone.scale)


def test_the_only_well_may_be_too_short_if_the_polarity_is_stated(edited):
    short = ("prior = false", "prior = false\ntop = 2200\nbase = 2310")
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"tie\.polarity.*needs 16"):
        tie_of(edited(short))
    with pytest.warns(InputWarning, match="Crest is left out of the tie|no well is tied"):
        assert not tie_of(edited(short, extra='[tie]\npolarity = "normal"')).fits


def test_the_only_well_is_tied_without_vs(edited):
    with pytest.warns(InputWarning, match="by an empirical law|only its other curves"):
        tie = tie_of(edited(FORMAT_2, ("prior = false", 'prior = false\ncurves = { vs = "" }')))
    whole = tie_of(edited())
    assert abs(tie.fits["Crest"]["shift"] - whole.fits["Crest"]["shift"]) < 0.002
    assert tie.scale[0] == pytest.approx(whole.scale[0], rel=0.15)


@pytest.mark.parametrize(
    ("changes", "extra", "cause"),
    [
        ([("ess = 200", "es = 200")], "", "inversion.mcmc.es"),
        ([], '[output]\nsegy = ["porosity"]', "output.segy"),
        ([('["brine sand", "gas sand"]]', '["brine sand", "oil"]]')], "", "forbidden"),
        ([FORMAT_2, ("dt = 0.004", "dt = 0.04")], "", "up to 32 ms"),
        (
            [('method = "mcmc"', 'method = "geostatistical"')],
            '[inversion.geostatistical]\ntrue_facies = "none.sgy"',
            "true_facies",
        ),
    ],
)
def test_the_tie_and_the_dry_run_refuse_what_a_run_would(edited, tmp_path, changes, extra, cause):
    path = edited(*changes, extra=extra)
    for command in tie_project, lambda path: estimate_project(path, out=tmp_path / "run"):
        with pytest.raises(InputError, match=cause):
            command(path)
    assert not list(tmp_path.glob("project.tie.*"))


@pytest.mark.parametrize(
    ("method", "user"),
    [(x, f"method '{x}'") for x in ("mixture", "geostatistical")] + [("mcmc", "unknown rock")],
)
def test_gathers_too_large_for_memory_are_refused_before_the_wells_are_read(
    method, user, tmp_path, monkeypatch
):
    memory = psutil.virtual_memory()._replace(total=16e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    lines, times = (
        dict.fromkeys(("inlines", "crosslines", "x", "y"), (1,)),
        1 + 0.004 * np.arange(1000),
    )
    io.write_segy(tmp_path / "stack.sgy", np.sin(90 * times)[None], times=times, **lines)
    stacks = "".join(f'[[stacks]]\nfile = "stack.sgy"\nangles = {n}\n' for n in range(5, 35))
    (tmp_path / "unread.las").touch()
    path = tmp_path / "project.toml"
    path.write_text(
        f'format = 2\nwindow = {{ start = 1.0, end = 4.996 }}\ninversion.method = "{method}"\n'
        f'wells = [{{ file = "unread.las" }}]\n{stacks}'
    )
    runs = (partial(x, out=tmp_path / "run") for x in (run_project, estimate_project))
    for command in tie_project, *runs:
        with pytest.raises(InputError, match=f"{user} would need about 60 GB for gathers of 30"):
            command(path)


def test_a_model_too_large_for_memory_is_refused_before_any_trace(edited, tmp_path, monkeypatch):
    memory = psutil.virtual_memory()._replace(total=10_000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    for command in tie_project, lambda path: estimate_project(path, out=tmp_path / "run"):
        with pytest.raises(InputError, match="would need about"):
            command(edited(FORMAT_2))
