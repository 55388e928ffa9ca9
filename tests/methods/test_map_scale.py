"""A map whose amplitudes' scale is an unknown, against quadrature over that scale."""

import functools
import itertools

import arviz as az
import jax
import linear_map
import numpy as np
import pytest
import xarray as xr
from methods import tiny_map
from numpyro import handlers
from numpyro.infer.util import log_density
from scipy import linalg, special, stats

import jaxava as ja
from jaxava.models import AvaCurve, MapModel, MapPrior
from jaxava.models._internal import CONTRASTS
from jaxava.physics import shuey
from jaxava.priors import PottsField, gaussian_field

pytestmark = pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
invert = functools.partial(ja.invert, progress=False)
EACH = {"scale_uncertainty": [1.6, 1.3], "scale_correlation": 0.5}
SHARED = {"scale_uncertainty": 1.6}
NAMES, MEANS = ["shale", "gas"], np.array([[0, 0, 0], [-0.14, 0.05, -0.1]])
SPREADS = np.array([[0.03, 0.04, 0.02], [0.08, 0.05, 0.03]])
CURVE = AvaCurve([5, 30], vs_over_vp=0.5, reflectivity=shuey)


def nodes(scale_uncertainty, scale_correlation=1.0):
    """Log factors ``[node, attribute]`` on an even grid, and the log of their prior weights."""
    line, r = np.linspace(-4.5, 4.5, 37), scale_correlation
    normals = np.array(list(itertools.product(line, line if r < 1 else [0])))
    spreads = np.log(np.broadcast_to(scale_uncertainty, 2)) / stats.norm.ppf(0.9)
    logs = normals @ np.array([[1, r], [0, np.sqrt(1 - r**2)]]) * spreads[None]
    return logs, -(normals**2).sum(axis=1) / 2


def log_evidence(data, logs, mean, covariance, noise):
    """At each node, of data whose signal is Gaussian at a scale of 1."""
    kept = np.isfinite(data.ravel())
    factors, both = np.exp(logs).repeat(data[0].size, axis=1)[:, kept], np.ix_(kept, kept)
    whole = factors[:, :, None] * covariance[both] * factors[:, None] + noise[both]
    misfit = data.ravel()[kept] - factors * mean[kept]
    squares = (misfit * np.linalg.solve(whole, misfit[..., None])[..., 0]).sum(axis=1)
    return -(squares + np.linalg.slogdet(whole)[1]) / 2


def assert_within_errors(found, expected):
    """Draws ``[chain, draw, which]``, within four Monte Carlo standard errors."""
    errors = az.mcse(xr.Dataset({"x": (("chain", "draw", "which"), found)}))["x"].values
    assert (errors / found.std(axis=(0, 1))).max() < 0.07
    scores = (found.mean(axis=(0, 1)) - expected) / errors
    assert np.abs(scores).max() < 4, scores.round(1)


def moments(logs):
    return np.concatenate([logs, logs**2, logs[..., :1] * logs[..., 1:]], axis=-1)


def facies_model(variogram, **scale):
    field, potts = gaussian_field(tiny_map.SHAPE, variogram), PottsField(NAMES)
    prior = MapPrior.gaussian(MEANS, SPREADS, properties=CONTRASTS, field=field, potts=potts)
    return MapModel(prior, CURVE, ja.Noise(0.06), **scale)


@pytest.mark.parametrize(
    ("variogram", "scale", "data"),
    [
        (tiny_map.ROUGH, EACH, tiny_map.DATA),
        (tiny_map.ROUGH, EACH, np.nan * tiny_map.DATA),
        pytest.param(tiny_map.SMOOTH, SHARED, tiny_map.DATA, marks=pytest.mark.slow),
    ],
    ids=["data", "likelihood off", "one factor"],
)
def test_facies_and_scale_match_enumeration(variogram, scale, data):
    model, (logs, log_prior) = facies_model(variogram, **scale), nodes(**scale)
    cells = np.indices(tiny_map.SHAPE).reshape(2, -1).T
    lateral = np.kron(np.eye(3), variogram.covariance(cells[:, None] - cells))
    physics = np.kron(np.asarray(CURVE(0.1 * jax.numpy.eye(3)[:, None]))[:, 0] / 0.1, np.eye(6))
    maps, weights = np.array(list(itertools.product(range(2), repeat=6))), []
    for facies in maps:
        design, mean = physics * SPREADS[facies].T.ravel(), physics @ MEANS[facies].T.ravel()
        fit = log_evidence(data, logs, mean, design @ lateral @ design.T, 0.06**2 * np.eye(12))
        weights.append(fit + log_prior)
    potts = np.asarray(model._grid_prior.potts.log_prob(maps.reshape(-1, 2, 3)), float)
    weights = special.softmax(np.array(weights) + potts[:, None])

    result = invert(model, data, warmup=200, draws=1500)
    gas = result.posterior["facies_index"].values.reshape(4, -1, 6)
    found = np.concatenate([moments(np.log(result.posterior["scale_factor"].values)), gas], axis=-1)
    expected = np.r_[weights.sum(axis=0) @ moments(logs), weights.sum(axis=1) @ maps]
    assert result.converged and result.summary["scale_converged"]
    assert_within_errors(found, expected)
    # The data must move the scale, or the test would pass without them.
    assert np.isnan(data).all() or expected[0] < -0.1


@pytest.mark.parametrize("factor", [1.8, np.nan], ids=["data", "likelihood off"])
def test_the_scale_of_one_facies_matches_quadrature(factor):
    model, (logs, log_prior) = linear_map.linear_model(wells=[], **EACH), nodes(**EACH)
    data = factor * linear_map.gappy_data(linear_map.linear_model(wells=[]))
    cells = np.indices(linear_map.SHAPE).reshape(2, -1).T
    prior = np.kron(
        linear_map.SCORES * np.outer(linear_map.STD, linear_map.STD),
        linear_map.SMOOTH.covariance(cells[:, None] - cells),
    )
    physics = np.kron(linear_map.MATRIX, np.eye(len(cells)))
    signal = physics @ linear_map.MEAN.ravel(), physics @ prior @ physics.T
    fit = log_evidence(data, logs, *signal, linear_map.noise_covariance())
    expected = special.softmax(fit + log_prior) @ moments(logs)

    result = invert(model, data, draws=1000)
    draws, summary = result.posterior["scale_factor"], result.summary
    assert_within_errors(moments(np.log(draws.values)), expected)
    assert np.isnan(factor) or expected[0] > 0.15
    np.testing.assert_allclose(summary["scale_factor_prior"][-1], [1.6, 1.3])
    np.testing.assert_allclose(
        summary["scale_factor"], draws.quantile([0.1, 0.5, 0.9], ["chain", "draw"]), rtol=0.03
    )


def test_the_numpyro_model_and_simulation_carry_the_scale():
    model = linear_map.linear_model(**EACH)
    sites = handlers.trace(handlers.seed(model, 0)).get_trace()
    values = {name: sites[name]["value"] for name in ("white", "scale_normal")}
    factors, data = np.asarray(sites["scale_factor"]["value"]), np.asarray(sites["data"]["value"])
    signal = factors[:, None, None] * np.asarray(model.forward(sites["properties"]["value"]))
    expected = sum(stats.norm.logpdf(x).sum() for x in values.values())
    expected += stats.multivariate_normal(signal.ravel(), linear_map.noise_covariance()).logpdf(
        data.ravel()
    )
    assert log_density(model, (data,), {}, values)[0] == pytest.approx(expected, rel=1e-4)

    truths = [model.simulate(seed=seed) for seed in range(400)]
    logs = np.log([truth.scale_factor for truth in truths])
    root = linalg.cholesky([[1, 0.5], [0.5, 1]]) * np.log([1.6, 1.3]) / stats.norm.ppf(0.9)
    assert stats.kstest((logs @ np.linalg.inv(root)).ravel(), "norm").pvalue > 0.001
    noise = [
        x.data[0] - x.scale_factor[0] * model.forward(jax.numpy.asarray(x.properties))[0]
        for x in truths
    ]
    assert np.std(noise) == pytest.approx(linear_map.NOISE.std[0], rel=0.03)


def test_a_scale_that_has_not_converged_fails_the_whole_map(monkeypatch):
    stuck = {"scale_rhat": 1.5, "scale_ess": 8.0}
    monkeypatch.setattr("jaxava.methods._map._tally.Tally.diagnose_scale", lambda _: stuck)
    model = linear_map.linear_model(wells=[], **EACH)
    with pytest.warns(ja.ConvergenceWarning, match="scale did not converge"):
        result = invert(model, model.simulate().data, max_iterations=400, cells=0.5)
    assert not result.converged and result.summary["cells_unconverged"] < 15


@pytest.mark.slow
def test_an_interrupted_warm_up_carries_on(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxava.methods._engine._loop._SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr("jaxava.methods._engine._loop._SAVING_PARTS", 0)
    model, options = facies_model(tiny_map.ROUGH, **EACH), {"warmup": 40, "rhat": 3, "ess": 1}
    stages = itertools.count()

    def interrupt(progress):
        if progress.note == "warm-up" and next(stages) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ja.invert(model, tiny_map.DATA, checkpoint=tmp_path, progress=interrupt, **options)
    resumed = invert(model, tiny_map.DATA, checkpoint=tmp_path, **options)
    xr.testing.assert_equal(resumed.posterior, invert(model, tiny_map.DATA, **options).posterior)


@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "mixture"},
        pytest.param({"sampler": "pcn", "warmup": 8, "max_iterations": 8}, marks=pytest.mark.slow),
    ],
)
def test_other_methods_say_that_they_hold_the_scale(options):
    known = linear_map.linear_model(wells=[])
    data = known.simulate().data
    with pytest.warns(ja.InputWarning, match="holds the scale"):
        summary = invert(linear_map.linear_model(wells=[], **EACH), data, **options).summary
    assert "scale_factor" not in summary
    xr.testing.assert_equal(summary["a_mean"], invert(known, data, **options).summary["a_mean"])


@pytest.mark.parametrize(
    "scale",
    [
        {"scale_uncertainty": 0.3},
        {"scale_uncertainty": "wide"},
        {"scale_uncertainty": [1.2, 1.2, 1.2]},
        {"scale_uncertainty": 1.2, "scale_correlation": 1.5},
        {"scale_uncertainty": 1.2, "scale_correlation": [[1, 2], [2, 1]]},
    ],
)
def test_a_prior_that_makes_no_sense_is_refused(scale):
    with pytest.raises(ja.InputError, match=list(scale)[-1]):
        linear_map.linear_model(**scale)
