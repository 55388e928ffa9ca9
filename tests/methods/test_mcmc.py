"""The stopping rule, seeds, and the result that `invert` returns."""

import json

import arviz as az
import jax
import numpy as np
import pytest
import xarray as xr
from methods.exact_posteriors import short_gather, short_model

import jaxava as ja

QUICK = {"ess": 100, "rhat": 1.1, "warmup": 80, "progress": False}


@pytest.fixture(scope="module")
def model():
    return short_model()


@pytest.fixture(scope="module")
def result(model):
    return ja.invert(model, short_gather(model), progress=False)


def test_stops_once_every_quantity_has_converged(result):
    assert result.converged and (result.method, result.kind) == ("mcmc", "posterior")
    draws = result.posterior[["vp", "vs", "rho"]]
    assert az.rhat(draws).to_dataarray().max() <= 1.02
    assert az.ess(draws).to_dataarray().min() >= 400
    assert result.summary["facies_ess"].min() >= 400
    assert result.summary["iterations"] < 5000


def test_summaries_are_those_of_the_draws(result, model):
    draws, summary = result.posterior.stack(sample=("chain", "draw")), result.summary
    ratio = (draws["vp"] / draws["vs"]).quantile(0.9, "sample")
    np.testing.assert_allclose(summary["vp_vs_p90"], ratio, rtol=1e-5)
    impedance = (draws["vp"] * draws["rho"]).mean("sample")
    np.testing.assert_allclose(summary["p_impedance_mean"], impedance, rtol=1e-4)
    gas = (draws["facies_index"] == 2).mean("sample")
    np.testing.assert_allclose(result.facies_probability.sel(facies="gas"), gas)
    # This operator is linear in the logarithms, so the mean prediction is that of their mean.
    typical = [
        np.exp(np.log(draws[name]).mean("sample").to_numpy()) for name in ("vp", "vs", "rho")
    ]
    residual = short_gather(model) - np.asarray(model.seismic(*typical))
    np.testing.assert_allclose(summary["residual"], residual, atol=1e-4)


def test_an_unconverged_result_says_so_everywhere(model, capsys):
    with pytest.warns(ja.ConvergenceWarning, match="1 of 1 traces did not converge"):
        result = ja.invert(model, short_gather(model), warmup=8, max_iterations=10)
    assert not result.converged and result.summary["iterations"] == 10
    assert "NOT CONVERGED" in repr(result)
    assert "NOT CONVERGED" in capsys.readouterr().err
    assert "NOT CONVERGED" in result.plot().get_suptitle()


def test_data_that_the_model_cannot_fit_are_flagged(model):
    noisy = np.random.default_rng(0).normal(0, 0.1, model.gather_shape)
    with pytest.warns(ja.InputWarning, match="times the stated noise"):
        ja.invert(model, noisy, **QUICK)


def test_a_trace_depends_on_seed_and_position_but_not_on_its_neighbours(model):
    gather = short_gather(model)
    alone = ja.invert(model, gather, positions=[7, 9], seed=3, **QUICK)
    gathers, positions = [-gather, gather, gather], [[7, 8], [7, 9], [8, 9]]
    together = ja.invert(model, gathers, positions=positions, seed=3, **QUICK)
    same = together.trace(inline=7, crossline=9)
    np.testing.assert_array_equal(same.summary["vp_mean"], alone.summary["vp_mean"])
    assert (together.trace(2).summary["vp_mean"] != alone.summary["vp_mean"]).any()
    other_seed = ja.invert(model, gather, positions=[7, 9], seed=4, **QUICK)
    assert (other_seed.summary["vp_mean"] != alone.summary["vp_mean"]).any()
    assert dict(together.posterior.sizes) == {"trace": 3, "chain": 8, "draw": 50, "time": 6}


@pytest.mark.usefixtures("result")
def test_a_new_model_and_gather_of_the_same_shape_compile_nothing(caplog):
    ja.invert(short_model(), short_gather(short_model()), **QUICK)
    model = short_model(latent_scale=0.9)
    gather = 0.5 * short_gather(model)
    with jax.log_compiles():
        ja.invert(model, gather, **QUICK)
        jax.jit(lambda x: x + 1)(1)
    compiled = [record.message for record in caplog.records if "Compiling" in record.message]
    assert len(compiled) == 1 and "lambda" in compiled[0]


def test_arviz_takes_it(result):
    data = result.to_arviz()
    assert len(az.summary(data, var_names=["vp"])) == 6
    assert data["observed_data"]["gather"].shape == (3, 5)
    assert result.autocorrelation("vp_vs", lags=5).sel(lag=0).min() == 1


def test_xarray_and_arviz_write_it_as_netcdf(result, tmp_path):
    result.summary.to_netcdf(tmp_path / "summary.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "summary.nc"), result.summary)
    result.to_arviz().to_netcdf(str(tmp_path / "draws.nc"))
    draws = xr.load_dataset(tmp_path / "draws.nc", group="posterior")
    xr.testing.assert_equal(draws, result.posterior)


def test_saves_and_loads_whole_and_overwrites_only_when_asked(result, tmp_path):
    path = tmp_path / "result.zarr"
    result.save(path)
    loaded = ja.Result.load(path)
    xr.testing.assert_identical(loaded.summary, result.summary)
    xr.testing.assert_identical(loaded.posterior, result.posterior)
    assert xr.open_zarr(path, chunks=None).attrs["jaxava_format"] == 1
    assert json.loads(loaded.summary.attrs["settings"])["ess"] == 400
    with pytest.raises(ja.InputError, match="exists"):
        result.save(path)
    loaded.save(path, overwrite=True)
    assert ja.Result.load(path).converged
    (tmp_path / "thesis").mkdir()
    with pytest.raises(ja.InputError, match="not a jaxava result"):
        result.save(tmp_path / "thesis", overwrite=True)


def test_scores_against_a_well(result, model):
    summary = result.summary
    vp = summary["vp_p50"].where(np.arange(6) > 1, summary["vp_p90"] + 1).to_numpy()
    vs = summary["vs_mean"].to_numpy() + 30
    well = ja.Well(
        vp=vp, vs=vs, rho=summary["rho_mean"].values, times=model.times, facies=["gas"] * 6
    )
    scores = result.score(well)
    # The model's first and last samples lie outside the data's window.
    assert scores["coverage80"].sel(quantity="vp") == pytest.approx(3 / 4)
    assert scores["rms_error"].sel(quantity="vs") == pytest.approx(30, rel=1e-3)
    assert scores["confusion"].sel(true_facies="gas").sum() == 4
    brier = ((result.facies_probability[1:-1] - [0, 0, 1]) ** 2).sum("facies").mean()
    assert scores["brier"] == pytest.approx(float(brier))


def test_plots_show_the_truth_and_the_diagnostics(result, model):
    truth = model.simulate(seed=1)
    figure = result.plot(truth)
    (log,) = [line for line in figure.axes[0].lines if line.get_label() == "log"]
    # The model's first and last samples lie outside the data's window.
    np.testing.assert_allclose(log.get_xdata(), truth.vp[1:-1])
    assert figure.axes[0].yaxis_inverted() and not figure.get_suptitle()
    rhat = result.plot_convergence().axes[0].lines[0].get_xdata()
    np.testing.assert_allclose(rhat, result.summary["vp_rhat"])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"chain": 4}, "did you mean chains"),
        ({"chains": 1}, "chains"),
        ({"rhat": 0.9}, "rhat must lie above 1"),
        ({"method": "magic"}, "choose from .*mcmc"),
        ({"seed": -1}, "seed"),
        ({"positions": [1, 2, 3]}, "positions must be 1 × 2"),
    ],
)
def test_refusals_name_the_option(model, options, message):
    with pytest.raises(ja.InputError, match=message):
        ja.invert(model, short_gather(model), **options)
