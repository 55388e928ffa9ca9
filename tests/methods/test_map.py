import arviz as az
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from linear_map import SMOOTH, Linear, exact_posterior, gappy_data, linear_model
from scipy import stats

import jaxava as ja
from jaxava.methods._engine import _loop
from jaxava.methods._map._one_facies import _metric, _target
from jaxava.methods._map._one_facies._target import FieldTarget
from jaxava.models import CellModel, MapModel, MapPrior, saturation_model
from jaxava.plots import plot_map_fit, plot_maps, plot_ternary
from jaxava.priors import Variogram, gaussian_field

MEANS = {"depth": [2000, 2200], "x_gas": [0, -6], "x_oil": [-1, -5], "x_clay": [-2, 1]}
SLOW = pytest.mark.slow


class Exponential(CellModel):
    attributes = ("amplitude",)
    rate: float = 1.0

    def __call__(self, properties):
        return jnp.exp(self.rate * properties)

    def guide(self):
        """Wrong on purpose: it may slow the sampler, and must not move the posterior."""
        return Exponential(0.7)


@pytest.fixture(scope="module")
def model():
    return linear_model(coordinates={"inline": 10 + 2 * np.arange(6), "crossline": np.arange(5)})


def assert_matches(result, mean, std):
    """The running mean, spread and P10 of every cell, in ArviZ's Monte Carlo standard errors."""
    assert result.posterior.sizes["draw"] * result.summary["thin"] == result.summary["iterations"]
    for kind, exact, options in (
        ("mean", mean, {"method": "mean"}),
        ("std", std, {"method": "sd"}),
        ("p10", mean + stats.norm.ppf(0.1) * std, {"method": "quantile", "prob": 0.1}),
    ):
        found = np.array([result.summary[f"{name}_{kind}"] for name in "ab"])
        errors = az.mcse(result.posterior, **options).to_dataarray().to_numpy().squeeze()
        assert np.abs((found - exact) / errors).max() < 4
        assert (errors < 0.06 * std).all()


def invert_and_keep(model, data, sampler="default"):
    iterations = 2000 * (1 if sampler == "default" else 100)
    options = {"sampler": sampler, "draws": 2000, "max_iterations": iterations}
    return ja.invert(model, data, cells=1, progress=False, **options)


@pytest.mark.parametrize(
    "sampler", ["default", pytest.param("pcn", marks=SLOW), pytest.param("prior-walk", marks=SLOW)]
)
@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.filterwarnings("ignore:the data are all NaN")
def test_a_linear_gaussian_field_gives_the_analytic_posterior(model, sampler, blank):
    data = gappy_data(model) * (np.nan if blank else 1)
    result = invert_and_keep(model, data, sampler)
    assert result.converged and result.kind == "posterior"
    assert result.summary["a_mean"].dims == ("inline", "crossline")
    assert_matches(result, *exact_posterior(data))


@SLOW
def test_a_rough_field_with_a_metric_that_is_only_partly_dense(monkeypatch):
    monkeypatch.setattr(_metric, "_DENSE_RANGE", (20, 20))
    rough = Variogram("exponential", 3.0)
    model = linear_model(rough)
    data = gappy_data(model)
    result = invert_and_keep(model, data)
    assert_matches(result, *exact_posterior(data, rough))


@pytest.mark.parametrize(
    "sampler",
    [
        "default",
        "pcn",
        *(pytest.param(x, marks=SLOW) for x in ("random-walk", "prior-walk", "mala")),
    ],
)
def test_a_skewed_posterior_and_the_prior_match_quadrature(sampler):
    field = gaussian_field((1, 2), Variogram("gaussian", 1.5, nugget=0.0))
    prior = MapPrior.gaussian([0.3], [1.2], properties="x", field=field)
    model, rho = MapModel(prior, Exponential(), ja.Noise(0.6)), np.exp(-1 / 1.5**2)
    grid = np.stack(np.meshgrid(*[np.linspace(-7, 7, 301)] * 2, indexing="ij"), axis=-1)
    log_prior = stats.multivariate_normal([0.3] * 2, 1.44 * np.array([[1, rho], [rho, 1]])).logpdf(
        grid
    )
    for data in [0.5, 1.5], [np.nan, np.nan]:
        weights = np.exp(log_prior - np.nansum((data - np.exp(grid)) ** 2, axis=-1) / 0.72)
        mean, square = (np.tensordot(weights / weights.sum(), grid**k, 2) for k in (1, 2))
        options = {"sampler": sampler, "ess": 2000, "warmup": 400, "max_iterations": 10**6}
        with pytest.warns(ja.InputWarning, match="NaN") if np.isnan(data[0]) else np.errstate():
            summary = ja.invert(model, [[data]], progress=False, **options).summary
        std = np.sqrt(square - mean**2)
        error = std / np.sqrt(summary["x_ess"][0])
        assert (abs(summary["x_mean"][0] - mean) < 4 * error).all()
        assert (abs(summary["x_std"][0] - std) < 5 * error).all()


def test_an_interrupted_run_ends_with_the_same_result(model, tmp_path, monkeypatch):
    monkeypatch.setattr(_loop, "_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(_loop, "_SAVING_PARTS", 0)
    data, options = gappy_data(model), {"ess": 600, "draws": 20}
    whole = ja.invert(model, data, progress=False, **options)
    options["checkpoint"] = tmp_path
    for stop in 60, 290:

        def interrupt(at, stop=stop):
            if at.done >= stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            ja.invert(model, data, progress=interrupt, **options)
    seen = []
    resumed = ja.invert(model, data, progress=seen.append, **options)
    assert "warm-up" not in [at.note for at in seen]
    xr.testing.assert_equal(*(x.summary.drop_vars("cpu_seconds") for x in (whole, resumed)))
    xr.testing.assert_equal(whole.posterior, resumed.posterior)
    with pytest.raises(ja.InputError, match="the data"):
        ja.invert(model, data + 1, progress=False, **options)


def test_a_short_run_says_which_cells_failed(model, tmp_path):
    with pytest.warns(ja.ConvergenceWarning, match="30 of 30 cells"):
        result = ja.invert(model, gappy_data(model), max_iterations=10, progress=False)
    assert not result.converged and result.summary["unconverged"].all()
    result.save(tmp_path / "result.zarr")
    loaded = ja.Result.load(tmp_path / "result.zarr")
    assert "NOT CONVERGED in 30 of them" in repr(loaded)
    assert "NOT CONVERGED" in loaded.plot().get_suptitle()
    assert loaded.plot_convergence().axes[0].get_title() == "Worst R-hat"


def test_noise_that_is_set_too_low_warns(model):
    data = 6 * np.random.default_rng(0).normal(size=model.data_shape)
    with pytest.warns(ja.InputWarning, match="times the stated noise"):
        ja.invert(model, data, progress=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "nuts"}, "choose from default"),
        ({"method": "linear"}, "choose from mcmc"),
        ({"chain": 4}, "did you mean chains"),
        ({"cells": 99}, "share"),
        ({"chains": 1}, "chains"),
    ],
)
def test_bad_options_are_refused(model, options, message):
    with pytest.raises(ja.InputError, match=message):
        ja.invert(model, np.zeros(model.data_shape), progress=False, **options)


def test_a_forward_model_that_is_not_finite_is_refused():
    class Gappy(Linear):
        def __call__(self, properties):
            return properties.at[:, 0, 0].set(jnp.nan)

    with pytest.raises(ja.InputError, match="not finite"):
        ja.invert(linear_model(SMOOTH, Gappy()), np.zeros((2, 6, 5)), progress=False)


def test_the_force_in_padded_tiles_is_the_gradient(monkeypatch):
    monkeypatch.setattr(_target, "_TILE", 40)
    model = saturation_model(np.linspace(2050, 2190, 77).reshape(7, 11), MEANS)
    data = np.zeros(model.data_shape)
    data[0, 2, 3] = data[:, 5] = np.nan
    density = FieldTarget(model._given(data))
    whole = eqx.tree_at(lambda d: d.posterior, density, density.guided)
    white = jax.random.normal(jax.random.key(0), (density.size,))
    force, gradient = eqx.filter_jit(lambda d, w: (d.force(w), jax.grad(d.exact)(w)))(whole, white)
    np.testing.assert_allclose(force, gradient, atol=1e-4 * np.abs(gradient).max())


@SLOW
def test_saturations_are_calibrated_and_plotted():
    depth = np.add.outer(np.linspace(2080, 2150, 24), np.linspace(0, 40, 20))
    depth[:3, :3] = np.nan
    wells = [ja.models.saturation_well("A", 5, 10, gas=0.8, oil=0.05)]
    model, coverages = saturation_model(depth, MEANS, spacing=5, wells=wells), []
    for seed in range(8):
        truth = model.simulate(seed=seed)
        result = ja.invert(model, truth.data, progress=False)
        coverages.append(result.score(truth)["coverage80"].mean())
        assert result.converged
    assert abs(np.mean(coverages) - 0.8) < 4 * stats.sem(coverages)
    summary = result.summary
    np.testing.assert_array_equal(summary["gas_mean"].notnull(), np.isfinite(depth))
    assert abs(summary["gas_mean"] + summary["oil_mean"] + summary["brine_mean"] - 1).max() < 1e-4
    assert result.plot(truth).axes[8].get_title() == "gas, P90 − P10"
    assert plot_maps(summary, "oil_spread").axes[0].get_title() == "oil, P90 − P10"
    assert plot_map_fit(summary).axes[5].get_title() == "gradient, residual"
    mean = plot_ternary(result.posterior, {"row": 5, "column": 10}).axes[0].lines[-1].get_xydata()
    np.testing.assert_allclose(mean[0], [0.45, 0.8 * np.sqrt(3) / 2], atol=0.02)
