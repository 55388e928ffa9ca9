"""A stored network gives the answers that it gave when it was saved. See make_fixtures.py."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from promises import problems

import jaxava as ja
from jaxava.methods import Network

pytestmark = pytest.mark.filterwarnings(
    "ignore::jaxava.ConvergenceWarning", "ignore::jaxava.InputWarning"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    for name in "format_2.tar.xz", "network_1.tar.xz":
        with tarfile.open(Path(__file__).with_name(name)) as archive:
            archive.extractall(folder, filter="data")
    return folder


def test_a_result_and_the_checks_open_whole(folder):
    expected = json.loads((folder / "learnt/expected.json").read_text(encoding="utf-8"))
    found = problems.described(ja.Result.load(folder / "learnt/result.zarr"))
    for name, (dims, figure) in expected["result"].items():
        assert found[name] == [dims, figure if isinstance(figure, str) else pytest.approx(figure)]
    assert repr(Network.load(folder / "learnt/network.npz")) == expected["checks"]


@pytest.mark.parametrize("source", ["file", "checkpoint"])
def test_the_network_answers_as_it_did(folder, source):
    model, arguments = problems.learnt_problem(folder)
    if source == "file":
        arguments |= {"method": "amortised", "network": Network.load(folder / "learnt/network.npz")}
    else:
        arguments |= problems.LEARNING | {"checkpoint": folder / "learnt/finished"}
    notes = []
    found = ja.invert(model, **arguments | {"progress": lambda at: notes.append(at.note)})
    assert notes and not any(note.startswith("training") for note in notes)
    stored = ja.Result.load(folder / "learnt/result.zarr").summary
    for name in "facies_probability", "unknown_probability":
        np.testing.assert_allclose(found.summary[name], stored[name], atol=1e-3)
    for name in "vp_p10", "rho_std", "vp_vs_mean", "horizon_time_mean", "misfit":
        np.testing.assert_allclose(found.summary[name], stored[name], rtol=2e-3)
    np.testing.assert_array_equal(found.summary["unlike_simulations"], stored["unlike_simulations"])
