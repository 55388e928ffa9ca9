"""A project of format 2 and a stored stratigraphy open in this release. See make_fixtures.py."""

import json
import tarfile
from pathlib import Path

import pytest
from promises import problems

import jaxava as ja
from jaxava.methods import Mixture
from jaxava.priors import Contact, Stratigraphy
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format_2")
    with tarfile.open(Path(__file__).with_name("format_2.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


def test_a_stratigraphy_and_its_prior(folder):
    prior = ja.FaciesPrior.load(folder / "prior.json")
    stratigraphy = Stratigraphy.load(folder / "stratigraphy.json")
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert problems.stratigraphy_figures(prior, stratigraphy) == pytest.approx(expected, rel=1e-6)
    (fitted,) = stratigraphy.with_contacts([Contact("gas sand", "brine sand")]).contacts
    assert fitted.depth == pytest.approx(2050, abs=6)


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_project_keeps_all_that_it_states(folder):
    model = prepare(read_project(folder / "project.toml"), Mixture()).model
    stratigraphy = model.stratigraphy
    assert stratigraphy.zones == ("cap", "reservoir", "floor")
    assert stratigraphy.facies == ("shale", "brine sand", "gas sand", "coal", "tight sand")
    assert stratigraphy.proportions[:, 3] == pytest.approx([0.2, 0, 0])
    assert stratigraphy.proportions[2] == pytest.approx([0.75, 0.25, 0, 0, 0])
    assert [x.level for x in stratigraphy.contacts] == [pytest.approx(2050, abs=6), 1.99]
    assert (model.velocities.kind, model.velocities.error) == ("rms", 0.04)
    assert model.unknown_rock == 0.02
