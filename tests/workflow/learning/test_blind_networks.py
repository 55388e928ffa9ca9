"""Validation trains without the blind well."""

import shutil

import pytest

from jaxava.methods._internal import network_record
from jaxava.workflow import validate_project

pytestmark = pytest.mark.slow


def out_of_the_prior(name):
    return f'name = "{name}"\n', f'name = "{name}"\nprior = false\n'


def test_no_network_has_seen_its_well(whole, same, tmp_path, trainings, recwarn):
    shutil.copytree(whole.report.parent, tmp_path / "run")
    keys = 'network = "run/network.npz"\ncompare_with_mcmc = 3\nphase_error = 12'
    path = same(*map(out_of_the_prior, "CD"), keys=keys)
    found = validate_project(path, out=tmp_path / "blind", progress=False)
    assert any("network is not used, since that network has seen" in str(x) for x in recwarn)

    # C and D leave the same wells in the prior, and so share a network.
    assert [len(set(model.stratigraphy._logs.well)) for model, _ in trainings] == [1, 1, 2]
    records = [network_record(case.result.summary) for (case,) in found.cases.values()]
    shares = [settings["pseudo_wells"]["fitted_share"] for settings, *_ in records]
    assert shares == pytest.approx([3 / 4, 3 / 4, 3 / 5, 3 / 5])
    for settings, checks, _ in records:
        assert settings["phase_error"] == 12 and settings["scale_error"] > 0
        assert "mcmc_traces" not in checks
    page = found.report.read_text()
    assert "trained without it" in page and "The data at D are <b>unlike" in page


def test_gathers_made_from_the_logs_have_networks_of_their_own(field, tmp_path, trainings):
    path = field(*map(out_of_the_prior, "BCD"))
    found = validate_project(path, out=tmp_path / "blind", synthetic=True, progress=False)
    assert list(found.cases) == ["B", "C", "D"]
    assert [method.pseudo_wells for _, method in trainings] == [True] * 3
    assert found.scores["brier"].notnull().all()
