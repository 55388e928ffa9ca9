"""From files to the model: the traces, the wells and their facies."""

import numpy as np
import pytest

from jaxava.methods import MCMC
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare


def study_of(path):
    return prepare(read_project(path), MCMC())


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
