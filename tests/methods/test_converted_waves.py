"""Joint PP and PS: exact posteriors, honest approximations, and results that name their stacks."""

import itertools
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import reservoirs
from methods.exact_posteriors import (
    DT,
    assert_matches,
    enumerate_posterior,
    gaussian_prior,
    short_gather,
)
from scipy import linalg

import jaxava as ja
from jaxava.methods import train_network
from jaxava.methods._interval._amortised._recording import Recording, TieErrors
from jaxava.methods._interval._analytic._pooled._solver import PooledSolver
from jaxava.methods._interval._collapsed import _layout
from jaxava.methods._interval._ps_polarity import doubt_of_ps_polarity, log_odds_of_reversal
from jaxava.physics import LinearReflectivity, _convolution
from jaxava.plots._internal import plot_fit_section
from jaxava.priors import ExponentialCorrelation, LateralPrior

SLOW = pytest.mark.slow
WAVES = ["pp", "pp", "ps", "ps"]
ELASTIC = "vp", "vs", "rho"
# The level, the correlation between stacks and the length in time, of PP and of PS.
COLOURS = (0.03, 0.4, 0.002), (0.04, -0.3, 0.008)
LATERAL = LateralPrior(lengths=1.0, noise_length=0.5)


def noise_of(colours=COLOURS, uncertainties=(None, None)):
    return ja.Noise.joined([
        ja.Noise(
            [std, std],
            stack_correlation=across,
            time_correlation=ExponentialCorrelation(length),
            uncertainty=uncertainty,
        )
        for (std, across, length), uncertainty in zip(colours, uncertainties, strict=True)
    ])  # fmt: skip


def joint_model(samples, frequency=30, noise=None, **options):
    """A PP and a PS stack share their angle."""
    times = DT * np.arange(samples)
    seismic = ja.Convolution(
        [ja.ricker(frequency)] * 2 + [ja.ricker(0.6 * frequency)] * 2,
        angles=[10, 30, 15, 30],
        waves=WAVES,
        times=times[1:] - DT / 2,
        model_times=times,
        **options,
    )
    return ja.IntervalModel(gaussian_prior(), seismic, noise or noise_of())


def ps_alone(model):
    arguments = model.seismic._arguments
    arguments |= {key: arguments[key][2:] for key in ("wavelet", "angles", "scale", "waves")}
    return ja.IntervalModel(model.prior, ja.Convolution(**arguments), model.noise._groups[1])


def linear_ps(vp1, vs1, rho1, vp2, vs2, rho2, angles):
    """Aki and Richards' form at small angles, for a Vs/Vp of a half."""
    return -jnp.sin(jnp.deg2rad(angles)) * (jnp.log(vs2 / vs1) + jnp.log(rho2 / rho1))


@pytest.fixture(params=["whole", pytest.param("in windows", marks=SLOW)])
def linear_physics(request, monkeypatch):
    """Options for a model that can be enumerated. No other test compiles this Vs/Vp with PS."""
    monkeypatch.setattr(_convolution, "zoeppritz_ps", linear_ps)
    if request.param == "in windows":
        monkeypatch.setattr(_layout, "_size", lambda posterior: 3)
    return {"reflectivity": LinearReflectivity(0.5)}


def enumerated(model, gather, factors=(1.0, 1.0)):
    """With a dense covariance that is written out here, whose levels are times those factors."""
    times, seen = model.seismic.times, np.isfinite(gather).ravel()
    blocks = [
        (factor * std) ** 2
        * np.kron([[1, across], [across, 1]], ExponentialCorrelation(length).matrix(times))
        for factor, (std, across, length) in zip(factors, COLOURS, strict=True)
    ]
    whitening = np.linalg.inv(np.linalg.cholesky(linalg.block_diag(*blocks)[seen][:, seen]))
    white = SimpleNamespace(
        times=model.times,
        prior=model.prior,
        noise=ja.Noise(1.0),
        seismic=lambda *elastic: whitening @ model.seismic(*elastic).ravel()[seen],
    )
    exact = enumerate_posterior(white, whitening @ gather.ravel()[seen])
    return exact._replace(log_evidence=exact.log_evidence + np.log(whitening.diagonal()).sum())


@pytest.mark.parametrize("muted", [False, pytest.param(True, marks=SLOW)])
def test_mcmc_matches_enumeration(linear_physics, muted):
    model = joint_model(6, 45, **linear_physics)
    gather = short_gather(model)
    gather[3, : 2 * muted] = np.nan
    result = ja.invert(model, gather, ess=3000, progress=False)
    assert_matches(result, enumerated(model, gather))
    gather[2:] = np.nan
    with pytest.raises(AssertionError):
        assert_matches(result, enumerated(model, gather))


@SLOW
def test_mcmc_matches_enumeration_over_two_unknown_levels(linear_physics):
    model = joint_model(4, 45, noise_of(uncertainties=(1.5, 2.0)), **linear_physics)
    gather = short_gather(model) + np.outer([0, 0, 1, 1], [0.1, -0.1, 0.1])
    gather[1, 0] = np.nan
    level = model._gather_noise.level
    grid = np.array(list(itertools.product(np.geomspace(0.3, 5, 13), np.geomspace(0.5, 16, 15))))
    each = [enumerated(model, gather, factors) for factors in grid]
    probability, mean, variance, evidence, _ = map(np.array, zip(*each, strict=True))
    log_prior = -2 * np.log(grid) @ level.shape - grid**-2 @ level.rate
    weights = np.exp(evidence + log_prior - (evidence + log_prior).max())
    weights /= weights.sum()
    centre = np.tensordot(weights, mean, 1)
    exact = each[0]._replace(
        probability=np.tensordot(weights, probability, 1),
        mean=centre,
        variance=np.tensordot(weights, variance + (mean - centre) ** 2, 1),
        std_of_squares=None,
    )
    result = ja.invert(model, gather, ess=3000, progress=False)
    assert_matches(result, exact)
    found = np.log(result.posterior["noise_std"] / model.noise.std).mean(("chain", "draw"))
    np.testing.assert_allclose(found, np.repeat(weights @ np.log(grid), 2), atol=0.03)
    assert result.posterior["wave"].values.tolist() == WAVES
    assert result.to_arviz().posterior["noise_std"].sizes["angle"] == 4


@SLOW
@pytest.mark.filterwarnings("ignore:a gather has no samples")
def test_mcmc_without_data_gives_the_prior():
    model = joint_model(6, 45)
    gather = np.full(model.gather_shape, np.nan)
    result = ja.invert(model, gather, ess=3000, progress=False)
    assert_matches(result, enumerate_posterior(model, gather))


@pytest.fixture(scope="module")
def survey():
    model = joint_model(40)
    truths = [model.simulate(seed=seed) for seed in range(150)]
    curves = {name: np.array([getattr(x, name) for x in truths]) for name in (*ELASTIC, "gather")}
    return SimpleNamespace(model=model, gathers=curves.pop("gather"), curves=curves)


def assert_covers(result, survey):
    for name, truth in survey.curves.items():
        low, high = (result.summary[f"{name}_{x}"].to_numpy() for x in ("p10", "p90"))
        assert ((low < truth) & (truth < high)).mean() == pytest.approx(0.8, abs=0.05)


def vs_error(result, survey):
    return np.sqrt(np.mean((result.summary["vs_mean"].to_numpy() - survey.curves["vs"]) ** 2))


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mixture"},
        {"method": "mixture", "pooled": True},
        pytest.param({"method": "amortised", "steps": 2000}, marks=SLOW),
    ],
)
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_approximations_are_calibrated_and_gain_from_both_waves(survey, options):
    both = ja.invert(survey.model, survey.gathers, progress=False, **options)
    alone = ja.invert(ps_alone(survey.model), survey.gathers[:, 2:], progress=False, **options)
    muted = np.where(np.equal(WAVES, "pp")[:, None], survey.gathers, np.nan)
    pp = ja.invert(survey.model, muted, method="mixture", progress=False)
    for result in both, alone:
        assert_covers(result, survey)
    assert vs_error(both, survey) < min(vs_error(pp, survey), vs_error(alone, survey))


@pytest.mark.parametrize("ratio", [0.2, 0.33, 0.5, 0.6])
def test_the_pooled_slopes_of_ps_hold_at_any_vs_over_vp(survey, ratio):
    model = survey.model
    scoring = PooledSolver.of(model, ja.methods.Mixture._fractions).scoring
    state = np.log([3000, 3000 * ratio, 2300]) + np.zeros((len(model.times), 1))
    with jax.enable_x64(True):
        exact = model._operator.linearize(state.T[None], {}, 1e-5).below.T
    np.testing.assert_allclose(scoring.slopes(state), exact, atol=0.002)


def test_ps_stacks_of_the_other_polarity_are_found_and_right_ones_pass(survey):
    gathers = survey.gathers.copy()
    gathers[::2, 1, :15] = gathers[1::4, 3, :10] = gathers[3::8, 0] = np.nan
    assert not any(doubt_of_ps_polarity(survey.model, one[None]) for one in gathers)
    turned = gathers * np.array([1, 1, -1, -1])[:, None]
    assert "polarity reversed" in doubt_of_ps_polarity(survey.model, turned)
    assert (log_odds_of_reversal(survey.model, turned) > 0).mean() > 0.9
    assert not doubt_of_ps_polarity(survey.model, np.nan * gathers)


def test_a_networks_simulated_errors_are_not_shared_between_the_waves():
    model = joint_model(40, noise=ja.Noise(1e-6))
    recording = Recording(model, TieErrors(0.2, 0, 0, 0))
    truth = model.simulate(seed=0)
    coefficients = model.seismic.coefficients(truth.vp, truth.vs, truth.rho)
    keys = jax.random.split(jax.random.key(0), 2000)
    gathers = jax.jit(jax.vmap(recording, (0, None)))(keys, coefficients)
    expected = linalg.block_diag(*[[[1, 0.85], [0.85, 1]]] * 2)
    np.testing.assert_allclose(np.corrcoef(np.log(gathers.std(axis=2)).T), expected, atol=0.08)


@SLOW
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_a_saved_network_serves_its_own_waves_alone(survey, tmp_path):
    gathers = survey.gathers[:4]
    network = train_network(survey.model, gathers, steps=20, noise_error=0.2, progress=False)
    network.save(tmp_path / "network.npz")
    options = {"method": "amortised", "progress": False}
    loaded = ja.methods.Network.load(tmp_path / "network.npz")
    results = [ja.invert(survey.model, gathers, network=x, **options) for x in (network, loaded)]
    assert results[0].summary.equals(results[1].summary)
    seismic = ja.Convolution(**survey.model.seismic._arguments | {"waves": "pp"})
    other = ja.IntervalModel(survey.model.prior, seismic, survey.model.noise)
    with pytest.raises(ja.InputError, match="waves"):
        ja.invert(other, gathers, network=loaded, **options)


def test_a_result_names_its_stacks_wherever_it_goes(survey, tmp_path):
    result = ja.invert(survey.model, survey.gathers[:3], method="mixture", draws=4, progress=False)
    result.save(tmp_path / "result.zarr")
    loaded = ja.Result.load(tmp_path / "result.zarr")
    assert loaded.summary["wave"].values.tolist() == WAVES
    assert loaded.summary["angle"].values.tolist() == [10, 30, 15, 30]
    assert loaded.to_arviz().observed_data["wave"].values.tolist() == WAVES
    ticks = [x.get_text() for axes in loaded.trace(1).plot().axes for x in axes.get_xticklabels()]
    assert {"PP\n30°", "PS\n30°"} <= set(ticks)
    section = plot_fit_section(loaded.summary.assign_coords(trace=range(3)))
    assert "Observed, PS 30°" in [axes.get_title() for axes in section.axes]


@SLOW
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "linear"},
        {"method": "least-squares"},
        {"method": "geostatistical", "max_iterations": 3, "lateral_length": 1.0, "sweeps": 5},
        {"method": "lateral", "steps": 300, "lateral_prior": LATERAL},
        {"method": "coupled", "max_iterations": 100, "lateral_prior": LATERAL},
    ],
    ids=lambda options: options["method"],
)
def test_the_other_methods_fit_the_ps_stacks(survey, options):
    positions = np.column_stack([np.ones(4, int), np.arange(4)])
    result = ja.invert(
        survey.model, survey.gathers[:4], positions=positions, progress=False, **options
    )
    assert result.summary["wave"].values.tolist() == WAVES
    residual, observed = (result.summary[name][:, 2:].std() for name in ("residual", "observed"))
    assert residual < 0.8 * observed


@SLOW
def test_two_step_fits_the_ps_stacks():
    pp = reservoirs.fitted_model()
    stacks = {"angles": [10, 30, 15, 30], "waves": WAVES}
    seismic = ja.Convolution(ja.ricker(40.0), times=pp.times, model_times=pp.times, **stacks)
    model = ja.IntervalModel(pp.prior, seismic, ja.Noise(0.015), rock=pp.rock)
    gathers = [model.simulate(seed=seed).gather for seed in range(20)]
    summary = ja.invert(model, gathers, method="two-step", progress=False).summary
    assert summary["residual"][:, 2:].std() < min(0.02, 0.6 * summary["observed"][:, 2:].std())
