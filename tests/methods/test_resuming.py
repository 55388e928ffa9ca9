"""An interrupted library call carries on to the very draws of an uninterrupted one."""

import numpy as np
import pytest
import xarray as xr
from methods.gentle_problem import gentle_model

import jaxava as ja
from jaxava.methods._engine import _loop
from jaxava.methods._engine._convergence import ThinnedDraws

pytestmark = pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
OPTIONS = {"warmup": 16, "max_iterations": 1300, "ess": 1e6, "rhat": 1.0001}


def assert_same(result, other):
    xr.testing.assert_identical(*(x.summary.drop_vars("cpu_seconds") for x in (result, other)))
    xr.testing.assert_identical(result.posterior, other.posterior)


@pytest.fixture
def chunks(monkeypatch):
    """The chunks that were sampled; the call is interrupted at the number in its first entry."""
    counts, add = [np.inf, 0], ThinnedDraws.add

    def counted(draws, *arguments):
        if counts[1] >= counts[0]:
            raise KeyboardInterrupt
        counts[1] += 1
        add(draws, *arguments)

    monkeypatch.setattr(ThinnedDraws, "add", counted)
    monkeypatch.setattr(_loop, "_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(_loop, "_SAVING_PARTS", 0)
    return counts


@pytest.mark.parametrize(
    "sampler",
    [None, *(pytest.param(name, marks=pytest.mark.slow) for name in ("hmc", "aleardi-salusti"))],
)
def test_one_gather_carries_on_from_its_last_chunk(tmp_path, chunks, sampler):
    model = gentle_model()
    gather, options = (
        model.simulate(seed=1).gather,
        OPTIONS | {"sampler": sampler, "progress": False},
    )
    whole = ja.invert(model, gather, **options)
    total = chunks[1]
    chunks[:] = total - 2, 0
    with pytest.raises(KeyboardInterrupt):
        ja.invert(model, gather, checkpoint=tmp_path, **options)
    with pytest.raises(ja.InputError, match="seed was 0 and is now 1"):
        ja.invert(model, gather, checkpoint=tmp_path, seed=1, **options)
    with pytest.raises(ja.InputError, match=r"model\.noise\.std was"):
        louder = ja.IntervalModel(model.prior, model.seismic, ja.Noise(0.2), latent_scale=2.5)
        ja.invert(louder, gather, checkpoint=tmp_path, **options)
    chunks[0] = np.inf
    for _ in range(2):
        assert_same(ja.invert(gentle_model(), gather, checkpoint=tmp_path, **options), whole)
        assert chunks[1] == total


def test_many_gathers_repeat_none_that_was_finished(tmp_path, chunks):
    model, options = gentle_model(), {"warmup": 16, "max_iterations": 100, "progress": False}
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(4)])
    whole = ja.invert(model, gathers, **options)
    chunks[:] = 5, 0
    with pytest.raises(KeyboardInterrupt):
        ja.invert(model, gathers, checkpoint=tmp_path, **options)
    chunks[:] = np.inf, 0
    assert_same(ja.invert(model, gathers, checkpoint=tmp_path, **options), whole)
    assert chunks[1] <= 5


def test_a_larger_budget_carries_on_from_the_draws_so_far(tmp_path, chunks):
    model, options = gentle_model(), OPTIONS | {"checkpoint": tmp_path, "progress": False}
    gather = model.simulate(seed=1).gather
    short = ja.invert(model, gather, **options | {"max_iterations": 100})
    chunks[1] = 0
    longer = ja.invert(model, gather, **options | {"max_iterations": 200})
    assert longer.summary["iterations"] == 200 and chunks[1] <= 3
    xr.testing.assert_equal(longer.posterior.isel(draw=slice(100)), short.posterior)
    with pytest.raises(ja.InputError, match="max_iterations was 200 and is now 100"):
        ja.invert(model, gather, **options | {"max_iterations": 100})


def test_a_run_that_is_out_of_time_names_that_option_and_goes_on_with_more(tmp_path):
    model, options = gentle_model(), OPTIONS | {"checkpoint": tmp_path, "progress": False}
    gather = model.simulate(seed=1).gather
    with pytest.warns(ja.ConvergenceWarning, match="raise max_seconds, "):
        short = ja.invert(model, gather, **options, max_seconds=1e-9)
    with pytest.warns(ja.ConvergenceWarning, match="raise max_iterations, "):
        longer = ja.invert(model, gather, **options, max_seconds=1e6)
    assert short.summary["iterations"] < 1298 < longer.summary["iterations"]
    assert np.isin(longer.posterior["vp"][:, 0], short.posterior["vp"]).all()
