"""The analytic methods with pooled covariances: sites, gaps, velocities, horizons, unknown rock."""

import jax.numpy as jnp
import layered_field
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from methods.exact_posteriors import COVARIANCES, MEANS, TRANSITION, gaussian_prior
from methods.exact_stratigraphy import (
    VELOCITIES,
    enumerate_layered,
    layered_model,
    linear_data,
    sequences_of,
)

import jaxava as ja
from jaxava.methods._interval._analytic._pooled._small import damping
from jaxava.models import Site, Velocities, fit_petrophysics
from jaxava.physics import LinearReflectivity
from jaxava.priors import Contact, ExponentialCorrelation, OffsetCorrelation

pytestmark = pytest.mark.filterwarnings("ignore:a gather has no samples")
CURVES = "vp", "vs", "rho"
TIMES = 1.96 + 0.004 * np.arange(40)


def run(model, data, method="mixture", **options):
    return ja.invert(model, data, method=method, progress=False, **options)


def logs_of(dataset, suffix=""):
    return np.log([dataset[name + suffix] for name in CURVES])


@pytest.fixture(scope="module")
def field():
    wells, tops = layered_field.layered_wells()
    contacts = [Contact("gas sand", "brine sand")]
    prior, stratigraphy = layered_field.fit(wells, tops, contacts=contacts, uncertainty=0.006)
    seismic = ja.Convolution(ja.ricker(30), angles=[8, 20, 32], times=TIMES)
    parts = {"stratigraphy": stratigraphy, "site": Site(horizons=[2.0, 2.06])}
    return ja.IntervalModel(prior, seismic, ja.Noise(0.015), **parts, unknown_rock=0.01)


@pytest.fixture(scope="module")
def survey(field):
    """Traces with their own horizons and mutes; their gathers, facies, logarithms and tops."""
    random = np.random.default_rng(0)
    tops = random.uniform(1.99, 2.04, 150)
    sites = Site(horizons=np.c_[tops, tops + random.uniform(0.03, 0.07, len(tops))])
    facies, logs, true_tops = [], [], []
    for trace in range(len(tops)):
        prior = field.at(sites[trace])._trace_prior
        (states,), (latent,) = prior.draw_on_host(random, 1)
        zones = prior.as_column().zones[0, states, np.arange(len(states))]
        facies.append(states % 3)
        logs.append(np.asarray(prior.to_properties(jnp.asarray(states), jnp.asarray(latent))))
        true_tops.append(field.times[(zones > 0).argmax()] - 0.004 * random.random())
    gathers = np.array([field.seismic(*np.exp(own)) for own in logs])
    gathers += random.normal(0, 0.015, gathers.shape)
    gathers[:, 2] = np.where(
        random.integers(30, size=(len(tops), 1)) > np.arange(40), np.nan, gathers[:, 2]
    )
    return sites, gathers, np.array(facies), np.array(logs), np.array(true_tops)


@pytest.fixture(scope="module")
def inverted(field, survey):
    return run(field, survey[1], sites=survey[0]).summary


@pytest.fixture(scope="module")
def one_facies():
    correlation = OffsetCorrelation(ExponentialCorrelation(0.008), 0.3)
    prior = ja.FaciesPrior.gaussian(MEANS[:1], COVARIANCES[:1], correlation=correlation, dt=0.004)
    linear = LinearReflectivity(0.45)
    seismic = ja.Convolution(ja.ricker(30), angles=[8, 20, 32], times=TIMES, reflectivity=linear)
    noise = ja.Noise(0.01, stack_correlation=0.4, time_correlation=ExponentialCorrelation(0.004))
    return ja.IntervalModel(prior, seismic, noise)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(mutes=st.lists(st.integers(0, 40), min_size=3, max_size=3), seed=st.integers(0, 99))
def test_one_facies_has_the_exact_posterior_whatever_the_gaps(one_facies, mutes, seed):
    gather = one_facies.simulate(seed=seed).gather.copy()
    gather[np.arange(40) < np.c_[mutes]] = np.nan
    gather[np.random.default_rng(seed).random(gather.shape) < 0.05] = np.nan
    exact, pooled = (run(one_facies, gather, "linear", pooled=x).summary for x in (False, True))
    spread = logs_of(exact, "_p90") - logs_of(exact, "_p50")
    for level in "_p10", "_p90":
        assert (np.abs(logs_of(pooled, level) - logs_of(exact, level)) < 0.05 * spread).all()
    np.testing.assert_allclose(pooled["predicted"], exact["predicted"], atol=2e-3)
    if np.isfinite(gather).sum() > 30:
        assert float(pooled["misfit"]) == pytest.approx(float(exact["misfit"]), rel=0.01)


@pytest.mark.parametrize("gap", [np.s_[1], np.s_[:, 15:24]], ids=["a stack", "the middle"])
def test_a_gap_in_very_clean_data_is_not_read_as_silence(one_facies, gap):
    model = ja.IntervalModel(one_facies.prior, one_facies.seismic, ja.Noise(2e-6))
    gather = model.simulate(seed=0).gather.copy()
    gather[gap] = np.nan
    exact, pooled = (run(model, gather, "linear", pooled=x).summary for x in (False, True))
    spread = logs_of(exact, "_p90") - logs_of(exact, "_p50")
    assert (np.abs(logs_of(pooled, "_p50") - logs_of(exact, "_p50")) < 0.05 * spread).all()
    assert float(pooled["misfit"]) == pytest.approx(float(exact["misfit"]), rel=0.01)


def test_velocities_and_a_background_enter_exactly():
    model = layered_model(velocities=VELOCITIES)
    prior = ja.FaciesPrior.gaussian(
        MEANS[:1], COVARIANCES[:1], correlation=model.prior.correlation, dt=0.004
    )
    model = ja.IntervalModel(prior, model.seismic, model.noise, velocities=VELOCITIES)
    gather, background = model.simulate(seed=0).gather, np.linspace(0, 0.05, 15).reshape(3, 5)
    operator, data, variances = linear_data(model, gather)
    mean = (MEANS[0][:, None] + background).ravel()
    covariance = np.kron(COVARIANCES[0], prior.correlation.matrix(model.times))
    gain = (
        covariance
        @ operator.T
        @ np.linalg.inv(operator @ covariance @ operator.T + np.diag(variances))
    )
    std = np.sqrt(np.diag(covariance - gain @ operator @ covariance))
    result = run(model, gather, "linear", background=background).summary
    middle = logs_of(result, "_p50").ravel()
    np.testing.assert_allclose(middle, mean + gain @ (data - operator @ mean), atol=1e-3)
    np.testing.assert_allclose(logs_of(result, "_p90").ravel() - middle, 1.2816 * std, rtol=0.02)


def test_each_site_may_have_its_own_velocities_or_none(one_facies):
    velocities = Velocities([1.8, 2.3], [2600, 2600], error=0.01)
    parts = one_facies.prior, one_facies.seismic, one_facies.noise
    gathers = np.stack([one_facies.simulate().gather] * 3)
    sites = Site(velocities=[[2500, 2500], [2750, 2750], [np.nan, np.nan]])
    result = run(ja.IntervalModel(*parts, velocities=velocities), gathers, sites=sites).summary
    levels = np.exp(np.log(result["vp_p50"]).mean("time"))
    np.testing.assert_allclose(levels[:2], [2500, 2750], rtol=0.01)
    plain = run(one_facies, gathers[0], pooled=True).summary
    np.testing.assert_allclose(result["vp_p90"][2], plain["vp_p90"], rtol=1e-4)


def test_without_data_the_result_is_the_prior():
    model = layered_model(unknown_rock=0.02)
    gather = np.full(model.gather_shape, np.nan)
    result, exact = run(model, gather).summary, enumerate_layered(model, gather)
    np.testing.assert_allclose(result["facies_probability"], exact.probability, atol=1e-4)
    linear = run(model, gather, "linear").summary
    np.testing.assert_allclose(logs_of(linear, "_p50"), exact.mean, atol=1e-4)
    spread = logs_of(linear, "_p90") - exact.mean
    np.testing.assert_allclose(spread, 1.2816 * np.sqrt(exact.variance), rtol=0.01)
    np.testing.assert_allclose(result["horizon_time_mean"], [2.005, 2.3], atol=1e-6)
    np.testing.assert_allclose(result["horizon_time_std"], 0.003, rtol=1e-3)
    np.testing.assert_allclose(result["unknown_probability"], 0.02, rtol=0.15)


def test_the_mixture_is_far_nearer_to_enumeration_than_the_prior_is():
    model = layered_model(velocities=VELOCITIES)
    gathers = np.array([model.simulate(seed=seed).gather for seed in range(12)])
    exact = np.array([enumerate_layered(model, gather).probability for gather in gathers])
    mass, facies, *_ = sequences_of(model)
    prior = np.tensordot(mass, np.eye(3)[facies], 1)
    found = run(model, gathers).summary["facies_probability"].to_numpy()
    assert np.mean((found - exact) ** 2) < 0.3 * np.mean((prior - exact) ** 2)


def test_a_survey_with_its_own_horizons_and_mutes_is_calibrated(survey, inverted):
    _, _, facies, logs, _ = survey
    low, high = (logs_of(inverted, level).swapaxes(0, 1) for level in ("_p10", "_p90"))
    np.testing.assert_allclose(((low < logs) & (logs < high)).mean(axis=(0, 2)), 0.8, atol=0.05)
    probability = inverted["facies_probability"].to_numpy()
    sure, right = probability.max(axis=-1), probability.argmax(axis=-1) == facies
    assert abs((sure - right)[sure < 0.95].mean()) < 0.05
    assert float(inverted["misfit"].mean()) == pytest.approx(1, abs=0.05)


def test_horizons_are_nearer_the_truth_than_their_picks_and_say_how_near(survey, inverted):
    top = inverted.sel(horizon="top")
    errors, picked = (top[f"horizon_time_{x}"].to_numpy() - survey[4] for x in ("mean", "pick"))
    assert np.sqrt(np.mean(errors**2)) < 0.6 * np.sqrt(np.mean(picked**2))
    assert 0.7 < np.sqrt(np.mean(errors**2) / np.mean(top["horizon_time_std"] ** 2)) < 1.3


def test_a_trace_does_not_depend_on_the_others_or_on_the_models_own_site(field, survey):
    sites, gathers, *_ = survey
    positions = np.c_[np.ones(5, int), np.arange(5)]
    options = {"draws": 3, "sweeps": 2}
    together = run(field, gathers[:5], sites=sites[:5], positions=positions, **options).trace(3)
    alone = run(field, gathers[3], sites=sites[3], positions=positions[3], **options)
    for name, values in alone.summary.items():
        np.testing.assert_allclose(together.summary[name], values, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(together.posterior["vp"], alone.posterior["vp"], rtol=1e-4)
    placed = run(field.at(sites[3]), gathers[3]).summary
    np.testing.assert_allclose(placed["facies_probability"], alone.facies_probability, atol=0.08)


def test_traces_that_share_a_pattern_are_solved_as_each_alone(field):
    gathers = np.array([field.simulate(seed=seed).gather for seed in range(4)])
    together, alone = run(field, gathers, markov=True).trace(2), run(field, gathers[2], markov=True)
    for name, values in alone.summary.items():
        np.testing.assert_allclose(together.summary[name], values, rtol=1e-3, atol=1e-4)


def test_gaussian_draws_have_the_summarys_mean_and_spread(field, survey):
    result = run(field, survey[1][0], "linear", sites=survey[0][0], draws=4000)
    draws, middle = logs_of(result.posterior)[:, 0], logs_of(result.summary, "_p50")
    std = (logs_of(result.summary, "_p90") - middle) / 1.2816
    assert np.abs((draws.mean(axis=1) - middle) / std).max() < 4.5 / 4000**0.5
    np.testing.assert_allclose(draws.std(axis=1), std, rtol=4.5 / 8000**0.5)


def test_draws_of_facies_follow_the_chain_and_make_no_forbidden_step():
    seismic = ja.Convolution(ja.ricker(30), angles=[8, 32], times=TIMES[:20])
    model = ja.IntervalModel(gaussian_prior(), seismic, ja.Noise(0.02))
    gather = model.simulate().gather
    result = run(model, gather, pooled=True, markov=True, draws=600)
    facies = result.posterior["facies_index"].to_numpy()[0]
    assert (TRANSITION[facies[:, :-1], facies[:, 1:]] > 0).all()
    shares = np.eye(3)[facies].mean(axis=0)
    np.testing.assert_allclose(shares, result.facies_probability, atol=4.5 * 0.5 / 600**0.5)
    predicted = np.array(
        [seismic(*x) for x in np.exp(logs_of(result.posterior)[:, 0, :20]).swapaxes(0, 1)]
    )
    assert np.std(predicted - gather) < 1.5 * 0.02


def test_a_petrophysical_prior_is_laid_out_at_each_site():
    wells, _ = layered_field.layered_wells()
    prior, rock = fit_petrophysics(wells, dt=0.004)
    seismic = ja.Convolution(ja.ricker(30), angles=[8, 32], times=TIMES[:20])
    model = ja.IntervalModel(prior, seismic, ja.Noise(0.02), rock=rock)
    gather = model.simulate().gather
    usual, pooled = (
        run(model, gather, "two-step", pooled=x, draws=5).summary for x in (False, True)
    )
    assert set(usual) == set(pooled)
    for name in "porosity", "sw", "vsh":
        apart = np.abs(pooled[f"{name}_mean"] - usual[f"{name}_mean"])
        assert (apart < 0.3 * usual[f"{name}_std"]).all()


@pytest.mark.parametrize("rock", [(5200, 2800, 2780), (2000, 900, 1700)])
def test_a_bed_of_strange_rock_is_flagged_where_it_lies(field, rock):
    truth, inside = field.simulate(), np.abs(field.times - 2.092) < 0.011
    elastic = np.where(inside, np.c_[[*rock]], [truth.vp, truth.vs, truth.rho])
    gather = field.seismic(*elastic) + truth.gather - field.seismic(truth.vp, truth.vs, truth.rho)
    unknown = run(field, gather).summary["unknown_probability"].to_numpy()
    assert np.median(unknown[inside]) > 0.9
    assert unknown[np.abs(field.times - 2.092) > 0.024].max() < 0.2


def test_the_priors_own_rock_is_not_flagged(inverted):
    assert (inverted["unknown_probability"] > 0.5).mean() < 0.002


def test_a_method_without_a_posterior_reports_unknown_rock_too(field):
    gather = field.simulate().gather
    expected = run(field, gather).summary["unknown_probability"]
    found = run(field, gather, "least-squares").summary["unknown_probability"]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_an_ensemble_has_no_gas_beneath_the_contact_and_says_what_it_loses(field, survey):
    sites, gathers = survey[0][:12], survey[1][:12]
    positions = np.c_[np.ones(12, int), np.arange(12)]
    options = {"models": 3, "max_iterations": 2, "warmup": 1, "draws": 3, "lateral_length": 2}
    with pytest.warns(ja.InputWarning, match="only through its first step"):
        result = run(field, gathers, "geostatistical", sites=sites, positions=positions, **options)
    gas = result.summary["facies_probability"].sel(facies="gas sand").to_numpy()
    assert gas[:, field.times > 2.08].mean() < 0.01
    assert gas[:, np.abs(field.times - 2.025) < 0.01].mean() > 0.05


@settings(max_examples=30, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), rank=st.integers(0, 3))
def test_cofactors_agree_with_lapack(seed, rank):
    left, right = np.random.default_rng(seed).normal(size=(2, 4, 3, 3))
    precisions, covariances = left[..., :rank] @ left[..., :rank].mT, right @ right.mT
    expected = np.linalg.inv(np.eye(3) + precisions @ covariances)
    inverse, log_determinant = damping(precisions.T, covariances.T)
    np.testing.assert_allclose(inverse.transpose(2, 0, 1), expected, atol=1e-9)
    np.testing.assert_allclose(log_determinant, np.linalg.slogdet(expected)[1], atol=1e-9)


def test_a_stratigraphy_cannot_do_without_pooling(field):
    with pytest.raises(ja.InputError, match="need pooled covariances"):
        run(field, field.simulate().gather, pooled=False)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_size_beyond_the_memory_is_refused_with_the_estimate(pooled, monkeypatch):
    memory = type("Memory", (), {"total": 16e9})
    monkeypatch.setattr("psutil.virtual_memory", lambda: memory)
    times = 1 + 0.004 * np.arange(1000)
    seismic = ja.Convolution(ja.ricker(30), angles=np.arange(1, 31), times=times)
    model = ja.IntervalModel(gaussian_prior(), seismic, ja.Noise(0.02))
    with pytest.raises(ja.InputError, match=r"about \d\d GB for gathers of 30 stacks.*has 16 GB"):
        run(model, np.full(model.gather_shape, 0.05), pooled=pooled)


def test_many_mutes_without_pooling_are_factorised_once_and_point_to_it(monkeypatch):
    seismic = ja.Convolution(ja.ricker(30), angles=[8, 32], times=TIMES[:20])
    prior = ja.FaciesPrior.gaussian(
        MEANS[:1], COVARIANCES[:1], correlation=gaussian_prior().correlation, dt=0.004
    )
    model = ja.IntervalModel(prior, seismic, ja.Noise(0.02))
    gathers = np.where(np.tri(18, 20)[:, None], np.nan, model.simulate().gather)
    with pytest.warns(ja.InputWarning, match="the option pooled"):
        first = run(model, gathers)
    monkeypatch.setattr("jaxava.methods._interval._analytic._solver.GaussianUpdate", None)
    again = run(model, gathers[:9])
    np.testing.assert_array_equal(again.summary["vp_mean"], first.summary["vp_mean"][:9])
