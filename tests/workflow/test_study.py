"""From files to the model: the tie, the survey and the wells."""

import numpy as np
import pytest

from jaxava import InputError, InputWarning, Well, io, ricker
from jaxava.workflow._background import background_of
from jaxava.workflow._project import read_project
from jaxava.workflow._study import prepare
from jaxava.workflow._wells import load_wells

STACKS = "near", "mid", "far"
SCALES = [9000, 10000, 12000]


def study_of(path):
    return prepare(read_project(path), "mcmc")


def rewrite(path, change, keep=slice(None)):
    stack = io.Segy(path)
    headers = {name: getattr(stack, name)[keep] for name in ("inlines", "crosslines", "x", "y")}
    traces = change(stack.read(np.arange(len(stack))))[keep]
    io.write_segy(path, traces, times=stack.times, **headers)


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_tie_finds_polarity_shift_scale_and_noise(edited, tmp_path, polarity):
    for name in STACKS:
        rewrite(tmp_path / f"{name}.sgy", lambda traces: polarity * traces)
    study = study_of(edited())
    assert float(study.ties["Crest"]["shift"]) == pytest.approx(0.004)
    # 31 samples at S/N 6 leave a standard error of 7% on a scale, and of 13% on the noise.
    np.testing.assert_allclose(study.model.seismic.scale, polarity * np.array(SCALES), rtol=0.21)
    totals = [io.describe(tmp_path / f"{name}.sgy")["rms"] for name in STACKS]
    np.testing.assert_allclose(study.model.noise.std, np.array(totals) / 7**0.5, rtol=0.39)


def test_neighbours_give_the_noise_and_stated_values_are_kept(edited, tmp_path):
    rng = np.random.default_rng(0)
    for name in STACKS:
        rewrite(tmp_path / f"{name}.sgy", lambda x: x[[2]] + rng.normal(0, 50, x.shape))
    changes = ("# scale = 9000", "scale = 8000"), ("# noise = 300", "noise = 300")
    model = study_of(edited(*changes, extra='[noise]\nsource = "neighbours"')).model
    assert model.seismic.scale[0] == 8000 and model.noise.std[0] == 300
    np.testing.assert_allclose(model.noise.std[1:], 50, rtol=0.3)


def test_a_poor_tie_warns(edited, tmp_path):
    rng = np.random.default_rng(0)
    rewrite(tmp_path / "far.sgy", lambda x: x + rng.normal(0, 4 * x.std(), x.shape))
    with pytest.warns(InputWarning, match="Crest ties poorly"):
        study_of(edited())


def test_one_reversed_stack_is_refused(edited, tmp_path):
    rewrite(tmp_path / "mid.sgy", lambda traces: -traces)
    with pytest.raises(InputError, match=r"stacks\[2\] ties with the opposite polarity"):
        study_of(edited())


def test_a_ringing_wavelet_leaves_the_polarity_in_doubt(edited):
    with pytest.warns(InputWarning, match="opposite ties almost as well"):
        study_of(edited(("ricker = 30", "ormsby = [27, 29, 31, 33]\nlength = 0.16")))


def test_a_long_gap_in_a_log_is_left_out_of_the_tie(edited, tmp_path):
    project = edited(("start = 2.000", "start = 1.96"), ("end = 2.120", "end = 2.18"))
    well = load_wells(read_project(project))[0].logs
    gap = np.where((well.times > 2.03) & (well.times < 2.07), np.nan, 1)
    curves = {"VP": (well.vp, "m/s", ""), "VS": (gap * well.vs, "m/s", "")}
    curves["RHOB"] = well.rho, "kg/m3", ""
    io.write_las(tmp_path / "crest.las", name="Crest", depth=well.depth, curves=curves)
    tie = study_of(project).ties["Crest"]
    assert tie["predicted"].sel(data_time=slice(2.03, 2.08)).isnull().all()
    assert tie["predicted"].sel(data_time=slice(2.1, 2.18)).notnull().all()


def test_a_wavelet_file_is_scaled_to_a_peak_of_one(edited, tmp_path):
    times = 0.002 * np.arange(-30, 31)
    table = np.column_stack([times, 9000 * np.asarray(ricker(30)(times))])
    np.savetxt(tmp_path / "wavelet.csv", table, delimiter=",", header="time (s),amplitude")
    from_file = study_of(edited(("ricker = 30 ", 'file = "wavelet.csv" '))).model.seismic.scale
    np.testing.assert_allclose(from_file, study_of(edited()).model.seismic.scale, rtol=1e-3)


def test_a_background_keeps_the_slow_part_of_the_logs():
    times = 0.001 * np.arange(2000)
    slow, at_limit = 0.1 * times, 0.05 * np.sin(2 * np.pi * 6 * times)
    wells = [
        Well(
            vp=vp * np.exp(slow + at_limit), vs=1000 + 0 * times, rho=2200 + 0 * times, times=times
        )
        for vp in (2000, 4500)
    ]
    background = background_of(wells, 0.002, 6.0)(times[300:-300])[0, 0]
    np.testing.assert_allclose(
        background, (np.log(3000) + slow + at_limit / 2)[300:-300], atol=1e-3
    )


def test_stacks_are_matched_by_position_and_gaps_become_nan(edited, tmp_path):
    clean = study_of(edited()).gathers

    def damage(traces):
        traces[0], traces[3, :14], traces[4, 20] = 0, 0, 0
        return traces

    rewrite(tmp_path / "near.sgy", damage)
    rewrite(tmp_path / "mid.sgy", damage, keep=[4, 3, 2, 0])
    rewrite(tmp_path / "far.sgy", damage)
    with pytest.warns(InputWarning) as caught:
        study = study_of(edited())
    assert [str(warning.message)[:22] for warning in caught] == [
        "1 of 5 traces have no ",
        "1 of 5 traces lack one",
    ]
    clean[1, 1], clean[3, :, :4], clean[4, :, 10] = np.nan, np.nan, 0
    np.testing.assert_array_equal(study.gathers, clean[1:])
    assert study.positions[:, 1].tolist() == [202, 203, 204, 205]


@pytest.mark.parametrize(
    "keys, crosslines",
    [
        ("every = 2", [201, 203, 205]),
        ("crosslines = [202, 203]", [202, 203]),
        ("at = [[101, 204]]", [204]),
    ],
)
def test_traces_are_chosen(edited, keys, crosslines):
    assert study_of(edited(("# inlines = 101", keys))).positions[:, 1].tolist() == crosslines


def test_the_first_cutoff_that_holds_names_a_sample(edited):
    by_curve = load_wells(read_project(edited()))[1].logs.facies
    cutoffs = """[facies.cutoffs]
        shale = { VSH = [0.42, inf] }
        "gas sand" = { sw = [0, 0.6] }
        "brine sand" = {}"""
    project = edited(('curve = "FACIES"', ""), ("names = ", "# "), extra=cutoffs)
    assert (load_wells(read_project(project))[1].logs.facies == by_curve).all()


def test_the_sonic_carries_times_between_and_beyond_sparse_checkshots(edited, tmp_path):
    dense = load_wells(read_project(edited()))[0].logs
    rows = [f"{dense.depth[i] - 25},{500 * dense.times[i]}" for i in (500, 900)]
    (tmp_path / "sparse.csv").write_text("\n".join(["TVDSS (m),OWT (ms)", *rows]))
    change = '"crest_checkshots.txt"', '"sparse.csv"\nelevation = 25'
    sparse = load_wells(read_project(edited(change)))[0].logs
    np.testing.assert_allclose(sparse.times, dense.times, atol=2e-4)


def test_facies_can_be_clustered_and_each_can_have_its_own_rock(edited):
    changes = ('curve = "FACIES"', "clusters = 2"), ("names = ", "# "), ("forbidden = ", "# ")
    extra = '[rock.facies.1]\nmodel = "stiff"\nhydrocarbon = "gas"\n[rock.facies.2]\n'
    model = study_of(edited(*changes, extra=extra)).model
    assert model.prior.facies == ("1", "2") and model.rock.depends_on_facies
