"""From files to the model: the tie, the survey and the wells."""

import numpy as np
import pytest

from jaxava import InputWarning, io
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
    rewrite(tmp_path / "far.sgy", lambda x: np.random.default_rng(0).normal(size=x.shape))
    with pytest.warns(InputWarning, match="Crest ties poorly"):
        study_of(edited())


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
