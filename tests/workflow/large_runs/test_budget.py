"""A larger budget keeps the traces that are done, and carries the others on from their draws."""

import json

import numpy as np
import pytest
import xarray as xr

from jaxava import InputError
from jaxava.methods import MCMC
from jaxava.workflow._study._assembly import Study

pytestmark = pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
# The traces on these crosslines count as converged at once, and the one on the last fails.
DONE, FAILING = (201, 204), 205


@pytest.fixture
def with_budget(run, copy, tmp_path, monkeypatch):
    """Runs MCMC on five traces in blocks of two, and lists the crosslines that it inverted."""
    invert = Study.invert

    def start(iterations, **options):
        inverted = []

        def listing(study, positions, *arguments, **settings):
            inverted.append(line := positions[0, 1])
            if line == FAILING:
                raise np.linalg.LinAlgError("singular")
            result = invert(study, positions, *arguments, **settings)
            result.summary["converged"] = "trace", [line in DONE]
            return result

        monkeypatch.setattr(Study, "invert", listing)
        monkeypatch.setattr(MCMC, "_largest_block", 2)
        budget = f"chains = 2\nwarmup = 8\nmax_iterations = {iterations}"
        traces = "[traces]\ninlines = [101, 101]\ncrosslines = [201, 205]"
        path = copy(("ess = 200", budget), ("[traces]", traces))
        return run(tmp_path / "run", path, method="mcmc", **options), sorted(inverted)

    return start


def test_a_finished_run(with_budget, tmp_path):
    short = with_budget(10)[0].result
    assert short.summary["status"].values.tolist() == [0, 1, 1, 0, 3]
    assert not with_budget(10)[0].inverted
    with pytest.raises(InputError, match="max_iterations was 10 and is now 8"):
        with_budget(8)

    longer, inverted = with_budget(20)
    summary = longer.result.summary
    assert inverted == [202, 203] and summary["iterations"].values[:4].tolist() == [10, 20, 20, 10]
    xr.testing.assert_equal(*(x.isel(trace=[0, 3, 4]) for x in (summary, short.summary)))
    xr.testing.assert_equal(longer.result.posterior.isel(draw=slice(10)), short.posterior)
    assert summary.attrs["failures"] == short.summary.attrs["failures"]
    assert json.loads(summary.attrs["settings"])["max_iterations"] == 20
    assert not with_budget(20)[0].inverted
    kept = sorted(folder.name for folder in (tmp_path / "run/result.zarr.checkpoints").iterdir())
    assert kept == ["running_1", "running_2"]


def test_an_unfinished_run(with_budget):
    def stop(at):
        if at.done >= 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        with_budget(10, progress=stop)
    longer, inverted = with_budget(20)
    assert 201 not in inverted and {202, 203} <= set(inverted)
    assert longer.result.summary["iterations"].values[:3].tolist() == [10, 20, 20]


def test_a_cube_goes_on_from_its_last_generation(run, copy, tmp_path):
    def start(iterations):
        table = f"[inversion.geostatistical]\nmax_iterations = {iterations}\n"
        table += "lateral_length = 100\nmodels = 4\ndraws = 4\nneighbours = 12"
        path, seen = copy(("[traces]", "[traces]\ninlines = 104"), extra=table), []
        result = run(tmp_path / "run", path, method="geostatistical", progress=seen.append).result
        return result, [at.done for at in seen if at.note.startswith("iteration")]

    short, _ = start(2)
    longer, generations = start(4)
    assert not short.converged and generations == [3, 4]
    before, after = short.groups["history"], longer.groups["history"]
    xr.testing.assert_equal(after.isel(iteration=slice(3)), before)


def test_least_squares_repeats_the_fits_that_stopped_short(run, copy, tmp_path):
    def start(iterations):
        table = f"[inversion.least-squares]\nmax_iterations = {iterations}"
        path = copy(("[traces]", "[traces]\nat = [[101, 201], [101, 202]]"), extra=table)
        return run(tmp_path / "run", path, method="least-squares")

    assert not start(1).result.converged
    longer = start(200)
    assert longer.inverted and longer.result.converged
