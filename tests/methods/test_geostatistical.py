import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import jaxava as ja
from jaxava.methods._cube._generations import match_at_wells, period_and_delay, similarity, windows
from jaxava.methods._cube._layout import CubeLayout, hard_data
from jaxava.methods._cube._rocks import lateral_lengths
from jaxava.priors import ExponentialCorrelation, Variogram

DT = 0.002
TIMES = 2 + DT * np.arange(40)
MEANS = np.log([[3000, 1500, 2400], [2550, 1450, 2150]])
SPREADS = np.array([0.03, 0.04, 0.012])
# Every other line of a cube, less a corner.
POSITIONS = np.array([[10 + 2 * i, 7 + j] for i in range(4) for j in range(9)][:-3])
DEAD = 13


@pytest.fixture(scope="module")
def model():
    prior = ja.FaciesPrior.gaussian(
        MEANS,
        [np.diag(SPREADS**2)] * 2,
        facies=["shale", "sand"],
        transition=[[0.93, 0.07], [0.2, 0.8]],
        correlation=ExponentialCorrelation(0.005),
        dt=DT,
    )
    seismic = ja.Convolution(ja.ricker(45.0), angles=[5, 30], times=TIMES, model_times=TIMES)
    return ja.IntervalModel(prior, seismic, ja.Noise(0.035))


@pytest.fixture(scope="module")
def earth(model):
    """Two sands, one dipping, under a signal-to-noise ratio near 2."""
    generator, samples = np.random.default_rng(0), np.arange(40)
    top = 8 + (POSITIONS[:, 1:] - 7) // 4
    facies = ((samples >= top) & (samples < top + 5) | (abs(samples - 28) < 3)).astype(int)
    beds = generator.standard_normal((3, 40)) @ model._trace_prior.correlation_factor.T
    elastic = np.exp(MEANS[facies] + beds.T * SPREADS).transpose(2, 0, 1)
    clean = np.asarray(jax.jit(jax.vmap(model.seismic))(*elastic))
    gathers = clean + 0.035 * generator.standard_normal(clean.shape)
    gathers[DEAD], gathers[4, 1, :10] = np.nan, np.nan
    return facies, elastic, gathers


def well_along(elastic, traces):
    vp, vs, rho = elastic[:, traces, np.arange(40)]
    return ja.Well(vp=vp, vs=vs, rho=rho, times=TIMES, name="A")


@pytest.fixture(scope="module")
def run(model, earth):
    _, elastic, gathers = earth
    with pytest.warns(ja.InputWarning, match="NaN"):
        first = ja.invert(model, gathers, method="mixture", draws=8, progress=False)
    slanted = np.repeat([0, 1], 20)
    wells = [(well_along(elastic, slanted), POSITIONS[slanted] + 0.3)]
    defaults = {"positions": POSITIONS, "wells": wells, "first_step": first, "progress": False}
    defaults |= {"models": 8, "max_iterations": 19, "draws": 40}
    defaults |= {"lateral_length": 8.0, "vertical_length": 0.007}
    return lambda **options: ja.invert(
        model, gathers, method="geostatistical", **defaults | options
    )


@pytest.fixture(scope="module")
def result(run):
    return run()


def test_the_second_step_improves_on_the_first(result, earth):
    facies, elastic, _ = earth
    first, second = result.groups["first_step"], result.summary
    errors = [np.std(x["vp_mean"][2:] - elastic[0, 2:]) for x in (first, second)]
    wrong = [(x["most_probable_facies"][2:] != facies[2:]).mean() for x in (first, second)]
    assert errors[1] < 0.85 * errors[0] and wrong[1] < wrong[0]
    match = result.groups["history"]["similarity"]
    assert match[-5:].mean() > match[0] + 0.1 and result.converged
    assert float(second["residual"].std()) < 0.75 * float(second["observed"].std())


def test_every_model_holds_the_deviated_well(result, earth):
    traces, samples = np.repeat([0, 1], 20), np.arange(40)
    assert (
        np.argwhere(result.summary["hard_data"].values).tolist() == np.c_[traces, samples].tolist()
    )
    for name, true in zip(("vp", "vs", "rho"), earth[1], strict=True):
        models = result.groups["realisations"][name].values[traces, 0, :, samples]
        np.testing.assert_allclose(models, np.tile(true[traces, samples], (40, 1)).T, rtol=1e-5)
        reduction = result.summary[f"{name}_std_reduction"].values
        assert reduction[traces, samples].min() > 0.999 and 0.1 < reduction[20:].mean() < 0.9


def test_a_facies_log_is_hard_data_even_against_its_own_rock(run, earth):
    facies, elastic, _ = earth
    names = np.array(["sand", "shale"])[facies[5]]
    names[30:] = ""
    well = dataclasses.replace(well_along(elastic, 5), facies=names)
    result = run(wells=[(well, POSITIONS[5])])
    models = result.groups["realisations"]["facies_index"].values[5, 0]
    assert (models[:, :30] == 1 - facies[5, :30]).all()
    assert (models[:, 30:] == facies[5, 30:]).mean() > 0.7
    assert result.summary["facies_probability"][5, :30].max("facies").min() == 1


def test_a_dead_trace_is_filled_from_its_neighbours(result, earth):
    assert np.corrcoef(result.summary["vp_mean"][DEAD], earth[1][0, DEAD])[0, 1] > 0.7
    assert np.isfinite(result.summary["predicted"]).all()


def test_it_says_that_it_is_no_posterior(result, tmp_path):
    assert result.kind == "ensemble" and "not a posterior" in repr(result)
    assert "not a posterior" in result.trace(3).plot().get_suptitle()
    with pytest.raises(ja.InputError, match="realisations"):
        _ = result.posterior
    result.save(tmp_path / "result.zarr")
    again = ja.Result.load(tmp_path / "result.zarr")
    xr.testing.assert_equal(again.groups["history"], result.groups["history"])
    assert np.unique(again.groups["realisations"]["iteration"]).tolist() == [5, 8, 12, 16, 19]


def test_an_interrupted_run_carries_on_to_the_same_result(run, result, tmp_path):
    def interrupt(at):
        if at.done == 9:
            raise KeyboardInterrupt

    path, seen = tmp_path / "run.npz", []
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=path, progress=interrupt)
    with pytest.raises(ja.InputError, match="lateral_length"):
        run(checkpoint=path, lateral_length=5.0)
    again = run(checkpoint=path, progress=seen.append)
    assert min(at.done for at in seen if at.note.startswith("iteration")) == 9
    for name, group in result.groups.items():
        xr.testing.assert_equal(again.groups[name], group)


def test_the_target_stops_it_and_a_classifier_names_the_facies(run, result):
    history = result.groups["history"]["similarity"].values
    early = run(target=float(history[2]), classifier=lambda vp, vs, rho: rho > 2300)
    assert early.converged and early.groups["history"].sizes["iteration"] == 3
    models = early.groups["realisations"]
    assert (models["facies_index"] == (models["rho"] > 2300)).all()


def test_a_run_cut_short_says_so_and_a_larger_budget_carries_it_on(run, result, tmp_path):
    with pytest.warns(ja.ConvergenceWarning, match="max_iterations"):
        assert not run(max_iterations=3, checkpoint=tmp_path).converged
    seen = []
    longer = run(checkpoint=tmp_path, progress=seen.append)
    assert min(at.done for at in seen if at.note.startswith("iteration")) == 4
    for name, group in result.groups.items():
        xr.testing.assert_equal(longer.groups[name], group)


@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_sweeps_change_the_models_and_not_the_analytic_step(run):
    plain, swept = (run(first_step=None, max_iterations=0, sweeps=n) for n in (0, 20))
    xr.testing.assert_equal(plain.groups["first_step"], swept.groups["first_step"])
    assert not np.allclose(plain.summary["vp_mean"], swept.summary["vp_mean"])


def test_a_background_moves_the_models(run, result, model):
    background = np.zeros((len(POSITIONS), 3, 40))
    background[18:, 2] = 0.2
    moved = run(background=background, first_step=None, wells=[])
    change = np.log(moved.summary["rho_mean"] / result.summary["rho_mean"]).mean("time")
    np.testing.assert_allclose(change, background[:, 2, 0], atol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wells": {"A": 1}}, "list of pairs"),
        ({"models": 20}, "needs 20 draws"),
        ({"vertical_length": 6}, "in seconds"),
        ({"lateral_length": [1, 2, 3]}, "one for inlines"),
        ({"correlation": "cubic"}, "exponential"),
        ({"variogram": "gaussian"}, "name a family with correlation"),
        ({"variogram": Variogram("gaussian", [9, 9, 0.006])}, "only one set"),
        ({"nugget": 1}, "below 1"),
        ({"variogram": Variogram("gaussian", [90, 0.006])}, "three lengths"),
        ({"azimuth": 30}, "two lateral lengths"),
        ({"target": 90}, "between 0 and 1"),
        ({"positions": POSITIONS // 4}, "several traces lie at"),
        ({"classifier": lambda vp, vs, rho: vp, "target": 0.01}, "0 to 1"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    with pytest.raises(ja.InputError, match=message):
        run(**options)


def test_a_cube_too_large_for_memory_is_refused(model):
    with pytest.raises(ja.InputError, match="invert fewer traces"):
        ja.methods.Geostatistical()._check_memory(model, 10**9)


def test_wells_in_one_cell_are_averaged_and_one_outside_warns(earth):
    layout, wells = CubeLayout.of(POSITIONS), [well_along(earth[1], trace) for trace in (0, 8)]
    hard = hard_data([(well, (12, 8)) for well in wells], layout, TIMES)
    np.testing.assert_allclose(hard[10], np.log(earth[1][:, [0, 8]]).mean(axis=1).T)
    with pytest.warns(ja.InputWarning, match="not hard data"):
        assert np.isnan(hard_data([(wells[0], (16, 15))], layout, TIMES)).all()


def test_realisations_are_weighted_by_their_match_at_the_wells():
    truth, *noise = np.random.default_rng(0).standard_normal((3, 4000, 3, 1))
    first = np.concatenate([0.9 * truth + 0.436 * noise[0], 0.3 * truth + 0.954 * noise[1]], -1)
    live = np.ones(4000, bool)
    np.testing.assert_allclose(match_at_wells(first, truth, live), [[0.9, 0.3]] * 3, atol=0.05)
    np.testing.assert_allclose(match_at_wells(first, truth * np.nan, live), 0.27, atol=0.05)


def test_lateral_lengths_are_found_through_noise_on_a_cube_and_a_diagonal_line():
    generator = np.random.default_rng(0)
    roots = [np.linalg.cholesky(ExponentialCorrelation(x).matrix(np.arange(25))) for x in (2, 6)]
    cube = roots[0] @ generator.standard_normal((150, 25, 25)) @ roots[1].T
    cube += 0.5 * generator.standard_normal(cube.shape)
    layout, steps = CubeLayout.of(np.argwhere(np.ones((25, 25)))), np.array([50.0, 25.0])
    found = lateral_lengths(cube.reshape(150, -1).T, layout, steps, "exponential")
    np.testing.assert_allclose(found, [100, 150], rtol=0.15)
    diagonal = CubeLayout.of(np.column_stack([np.arange(25)] * 2))
    found = lateral_lengths(cube.reshape(-1, 25).T, diagonal, steps, "exponential")
    np.testing.assert_allclose(found, 6 * np.hypot(50, 25), rtol=0.15)


@given(scale=st.floats(-3, 3), length=st.floats(0.004, 0.2), phase=st.floats(0, 1))
def test_similarity_of_a_scaled_copy_in_any_windows(model, scale, length, phase):
    cut = windows(model, length, 0.0, phase)
    assert (cut.data.sum(axis=1) == 1).all() and (cut.data.argmax(axis=1) == cut.model).all()
    within = np.pad(cut.data, ((0, 0), (0, 20 - cut.data.shape[1])))
    data = jnp.asarray(np.random.default_rng(0).standard_normal((1, 2, 40)))
    found = jax.jit(similarity)(scale * data[:, None], data, jnp.ones_like(data), within)[0, 0]
    expected = max(2 * scale / (1 + scale**2), 0) * within.any(axis=0)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_the_default_window_is_about_a_period(model):
    period, delay = period_and_delay(model)
    assert period == pytest.approx(1 / 45, rel=0.1) and abs(delay) < 1e-4
