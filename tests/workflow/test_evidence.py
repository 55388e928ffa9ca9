"""The prior alone, the check of it against the stacks, and the alarms at wells."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxava as ja
from jaxava.methods import Mixture
from jaxava.priors import ExponentialCorrelation
from jaxava.workflow._evidence._prior_check import _simulate, check_prior, compare_gathers
from jaxava.workflow._evidence._scored_wells import ScoredWell, WellWindow
from jaxava.workflow._evidence._verdict import judge
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

FACIES = ("shale", "sand")
ANGLES = np.array([8, 20, 32])


@pytest.fixture(scope="module")
def model():
    prior = ja.FaciesPrior.gaussian(
        np.log([[2750, 1250, 2340], [3050, 1650, 2200]]),
        [np.diag([0.03, 0.04, 0.015]) ** 2] * 2,
        facies=FACIES,
        transition=[[0.9, 0.1], [0.15, 0.85]],
        correlation=ExponentialCorrelation(0.004),
        dt=0.004,
    )
    seismic = ja.Convolution(ja.ricker(30), angles=ANGLES, times=2 + 0.004 * np.arange(50))
    return ja.IntervalModel(prior, seismic, ja.Noise(0.01, stack_correlation=0.5))


@pytest.fixture(scope="module")
def truths(model):
    return [model.simulate(seed=seed) for seed in range(8)]


def scored(model, truth, *, gather=None, name="A", in_prior=False):
    gather = truth.gather if gather is None else gather
    result = ja.invert(model, gather, method="mixture", progress=False)
    well = SimpleNamespace(logs=SimpleNamespace(name=name))
    return ScoredWell(well, [WellWindow(model, result, truth, FACIES)], in_prior, in_tie=False)


def test_the_prior_alone_is_the_result_of_no_data(model, truths):
    with pytest.warns(ja.InputWarning, match="no samples but NaN"):
        well = scored(model, truths[0], gather=np.nan * truths[0].gather)
    scores = well.scores
    assert scores["prior_brier"] == pytest.approx(float(scores["brier"]), abs=1e-3)
    np.testing.assert_allclose(scores["prior_rms_error"], scores["rms_error"], rtol=0.03)
    xr.testing.assert_allclose(scores["rms_error"], well.trace.score(truths[0])["rms_error"])
    assert "has NOT improved" in judge([well]).caveat


def test_wells_drawn_from_the_prior_raise_no_alarm(model, truths):
    wells = [scored(model, x, name=str(n), in_prior=True) for n, x in enumerate(truths)]
    verdict = judge(wells)
    assert not verdict.alarms and "No well is blind" in verdict.caveat
    assert verdict.groups["all wells"]["brier"] < verdict.groups["all wells"]["prior_brier"]
    mixed = judge([*wells[1:], dataclasses.replace(wells[0], in_prior=False)])
    assert not mixed.caveat and "At well 0 the Brier score" in mixed.skill


def test_a_wrong_polarity_loses_to_the_prior(model, truths):
    wells = [scored(model, x, gather=-x.gather, name=str(n)) for n, x in enumerate(truths[:2])]
    verdict = judge(wells)
    assert str(verdict).startswith("THE RESULT FAILED at well")
    assert verdict.alarms[0].startswith("over all wells the result loses to the prior alone")
    assert "confidently wrong" in verdict.alarms[1] and "unlike" not in verdict.alarms[1]
    assert not judge([dataclasses.replace(wells[0], is_hard_data=True)]).alarms


def test_faster_rock_is_caught_though_the_prior_is_just_as_wrong(model, truths):
    truth = dataclasses.replace(truths[0], vp=1.3 * truths[0].vp, vs=1.3 * truths[0].vs)
    (alarm,) = judge([scored(model, truth)]).alarms
    assert "m/s too low" in alarm and "its sand is unlike the prior's, with a Vp of 39" in alarm
    assert "loses" not in alarm


def test_a_missed_main_facies_is_caught_without_confidence_or_a_loss(model, truths):
    truth = dataclasses.replace(truths[0], facies=np.ones_like(truths[0].facies))
    with pytest.warns(ja.InputWarning, match="no samples but NaN"):
        (alarm,) = judge([scored(model, truth, gather=np.nan * truth.gather)]).alarms
    assert "50 of its 50 samples of sand are called shale" in alarm and "loses" not in alarm


def test_a_well_without_facies_or_with_gaps_is_judged_on_what_it_has(model, truths):
    vs = np.where(np.arange(len(model.times)) % 2, np.nan, truths[0].vs)
    verdict = judge([scored(model, dataclasses.replace(truths[0], facies=np.nan * vs, vs=vs))])
    assert not verdict.alarms and verdict.skill.startswith("At well A Vp errs by")


def test_a_predicted_vs_is_not_scored(model, truths):
    truth = truths[0]
    logs = ja.Well(vp=truth.vp, vs=0.6 * truth.vs, rho=None, times=model.times, vs_scatter=0.1)
    well = scored(model, logs, gather=truth.gather)
    assert well.scores["samples"].sel(quantity=["vp", "vs", "rho"]).values.tolist() == [50, 0, 0]
    assert not judge([well]).alarms


def test_no_well_tests_nothing():
    assert "nothing tests this result" in str(judge([]))


@pytest.fixture(scope="module")
def simulated(model):
    return np.concatenate([_simulate(model, seed) for seed in range(4)])


def test_gathers_drawn_on_the_host_are_like_the_models_own(model, simulated):
    own = np.array([model.simulate(seed=seed).gather for seed in range(256)])
    covariances = (np.einsum("dat,dbt->ab", x, x) for x in (simulated, own))
    np.testing.assert_allclose(*covariances, rtol=0.1, atol=0.03 * (own[:, 0] ** 2).sum())


@pytest.mark.parametrize(
    "gains, odd",
    [
        ([1, 1, 1], set()),
        ([3, 3, 3], {"RMS"}),
        ([0.25, 0.25, 0.25], {"RMS"}),
        ([1, 1, 4], {"RMS", "ratio"}),
    ],
)
def test_stacks_with_other_gains_are_unlike_the_prior(truths, simulated, gains, odd):
    observed = np.array([truth.gather for truth in truths]) * np.array(gains)[:, None]
    statistics = compare_gathers(observed, simulated, ANGLES)
    assert {x.name.split()[0] for x in statistics if x.is_at_odds} == odd


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 50), min_size=1, max_size=3), st.floats(1e-6, 1e6))
def test_gathers_are_like_themselves_whatever_the_mute_or_the_unit(simulated, mutes, unit):
    gathers = unit * simulated[:, : len(mutes)]
    gathers[:, np.arange(50) < np.array(mutes)[:, None]] = np.nan
    for statistic in compare_gathers(gathers, gathers, ANGLES[: len(mutes)]):
        assert statistic.survey == pytest.approx(statistic.median) and not statistic.is_at_odds


def test_a_far_stack_of_the_wrong_sign_is_found_before_the_run(edited):
    study = prepare(read_project(edited()), Mixture())
    assert check_prior(study).alarm is None
    gathers = study.survey.gathers
    study.survey.gathers = lambda positions: gathers(positions) * np.array([[1], [1], [-1]])
    assert "the correlation, 30° to 10°, is -0." in check_prior(study).alarm
