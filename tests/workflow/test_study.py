"""From files to the model: the tie, the survey and the wells."""

import numpy as np
import pytest

from jaxava import InputWarning, Well, io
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
