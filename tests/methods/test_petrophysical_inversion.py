"""Porosity, saturation and shale content from gathers and from elastic logs."""

import dataclasses

import numpy as np
import pytest
from reservoirs import DT, fitted_model, make_well

import jaxava as ja
from jaxava.methods import invert_logs

FRACTIONS = ["porosity", "sw", "vsh"]
TOTALS = ["net_to_gross", "hydrocarbon_pore_thickness"]


def part_of_well(samples=80):
    return make_well(1).upscale(2.1 + DT * np.arange(samples))


@pytest.mark.parametrize(("method", "slack"), [("two-step", 0.07), ("mixture", 0.03)])
def test_fractions_are_bounded_informed_and_covered(method, slack):
    model = fitted_model()
    truths = [model.simulate(seed=seed) for seed in range(200)]
    summary = ja.invert(model, [x.gather for x in truths], method=method, progress=False).summary
    for name in FRACTIONS:
        true = np.array([getattr(truth, name) for truth in truths])
        low, mean, high = (summary[f"{name}_{kind}"].data for kind in ("p10", "mean", "p90"))
        assert 0 <= min(low.min(), mean.min()) <= max(high.max(), mean.max()) <= 1
        assert np.sqrt(np.mean((mean - true) ** 2)) < 0.9 * true.std()
        assert ((low <= true) & (true <= high)).mean() == pytest.approx(0.8, abs=slack)


def test_totals_are_computed_for_each_draw():
    model = fitted_model()
    result = ja.invert(model, model.simulate().gather, method="two-step", draws=50, progress=False)
    draws = result.posterior
    assert all(((draws[name] >= 0) & (draws[name] <= 1)).all() for name in FRACTIONS)
    thickness = draws["vp"] * DT / 2
    net = thickness * (draws["porosity"] >= 0.1) * (draws["vsh"] <= 0.4)
    column = (net * draws["porosity"] * (1 - draws["sw"])).sum("time")
    np.testing.assert_allclose(draws[TOTALS[0]], net.sum("time") / thickness.sum("time"), 1e-5)
    np.testing.assert_allclose(draws[TOTALS[1]], column, 1e-5)
    assert result.summary[f"{TOTALS[1]}_p50"] == pytest.approx(float(column.median()), rel=1e-5)
    assert result.summary[f"{TOTALS[1]}_p50"].attrs["units"] == "m"


@pytest.mark.parametrize("method", ["linear", "mixture"])
def test_elastic_logs_of_another_well_give_its_petrophysics(method):
    model, truth = fitted_model(), part_of_well()
    gap = np.where(np.arange(80) // 10 == 4, np.nan, 1)
    logs = ja.Well(
        vp=gap * truth.vp,
        vs=gap * truth.vs,
        rho=gap * truth.rho,
        times=truth.times,
        depth=truth.depth,
    )
    result = invert_logs(model.prior, logs, rock=model.rock, method=method)
    scores = result.score(truth).sel(quantity=FRACTIONS)
    assert (scores["correlation"] > 0.8).all()
    assert (scores["coverage80"] > 0.65).all()
    assert scores["brier"] < 0.1
    spread = result.summary["porosity_std"].swap_dims(time="depth")
    assert spread.sel(depth=truth.depth[45], method="nearest") > 2 * spread.median()


def test_what_cannot_invert_logs_is_refused():
    model, well = fitted_model(), part_of_well()
    with pytest.raises(ja.InputError, match="not by 'mcmc'"):
        invert_logs(model.prior, well, rock=model.rock, method="mcmc")
    with pytest.raises(ja.InputError, match="needs a rock"):
        invert_logs(model.prior, well)
    with pytest.raises(ja.InputError, match="fraction"):
        invert_logs(model.prior, well, rock=model.rock, error=5)
    long = dataclasses.replace(well, times=np.linspace(0, 4, 80))
    with pytest.raises(ja.InputError, match="shorten the window"):
        invert_logs(model.prior, long, rock=model.rock)


@pytest.mark.slow
def test_the_single_loop_converges_near_the_mixture_and_reports_totals():
    model = fitted_model()
    truth = model.simulate(seed=0)
    sampled = ja.invert(model, truth.gather, rhat=1.05, ess=200, progress=False)
    mixture = ja.invert(model, truth.gather, method="mixture", draws=10, progress=False)
    assert sampled.converged
    assert set(mixture.summary.data_vars) <= set(sampled.summary.data_vars)
    assert set(mixture.posterior.data_vars) == set(sampled.posterior.data_vars)
    for name in FRACTIONS:
        gap = abs(sampled.summary[f"{name}_mean"] - mixture.summary[f"{name}_mean"])
        assert gap.mean() < 0.5 * mixture.summary[f"{name}_std"].mean()
    true = model.rock._totals(vars(truth))
    for name in TOTALS:
        assert (
            abs(sampled.summary[f"{name}_mean"] - true[name]) < 3 * sampled.summary[f"{name}_std"]
        )
