import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from jaxava._errors import InputError, InputWarning
from jaxava.physics import rock

LINEAR = rock.LinearRock(
    [8.2, 7.6, 7.9], [[-1.2, 0.1, -0.2, 5e-5], [-1.6, 0, -0.5, 0], [-0.7, 0.08, 0, 0]]
)
KEPT = {
    "vp": ("porosity", "sw", "vsh", "depth"),
    "vs": ("porosity", "vsh"),
    "rho": ("porosity", "sw"),
}
ROWS = 2000


def simulate(model, noise=0.0, **fixed):
    rng = np.random.default_rng(1)
    draws = rng.uniform([0.05, 0, 0, 1500], [0.35, 1, 1, 2500], (ROWS, 4)).T
    logs = dict(zip(("porosity", "sw", "vsh", "depth"), draws, strict=True)) | fixed
    elastic = np.array(jax.jit(type(model).__call__)(model, **logs), dtype=float)
    elastic *= np.exp(np.dot(noise, rng.normal(size=(3, ROWS))))
    return logs | dict(zip(("vp", "vs", "rho"), elastic, strict=True))


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_stepwise_regression_keeps_the_true_terms(noise):
    logs = simulate(LINEAR, noise)
    logs["vs"][::2] = logs["porosity"][:50] = np.nan
    fitted = rock.LinearRock.fit(**logs, significance=0.01)
    assert fitted.terms == KEPT
    assert_allclose(fitted.coefficients, LINEAR.coefficients, rtol=0.05)
    assert_allclose(fitted.intercept, LINEAR.intercept, atol=0.005)


def test_constant_and_repeated_predictors_stay_out():
    logs = simulate(LINEAR, 0.01, sw=1.0)
    logs["depth"] = 1000 * logs["vsh"]
    assert rock.LinearRock.fit(**logs).terms["vs"] in [("porosity", "vsh"), ("porosity", "depth")]


def test_a_proxy_leaves_once_the_true_terms_are_in():
    logs = simulate(LINEAR)
    proxy = 1.6 * logs["porosity"] + 0.5 * logs["vsh"] + 0.05 * logs["sw"]
    logs["depth"] = 1000 * proxy + np.random.default_rng(2).normal(0, 20, ROWS)
    assert rock.LinearRock.fit(**logs).terms["vs"] == KEPT["vs"]


def test_a_linear_model_is_its_own_linearisation():
    value, jacobian = jax.jit(rock.LinearRock.linearize)(LINEAR, 0.2, 0.5, 0.1, 2000.0)
    expected = LINEAR.intercept + LINEAR.coefficients @ [0.2, 0.5, 0.1, 2000]
    assert_allclose(value, expected, rtol=1e-6)
    assert_allclose(jacobian, LINEAR.coefficients[:, :3], rtol=1e-5)


def test_residual_covariance_holds_scatter_and_bias():
    root, bias = np.array([[0.04, 0, 0], [0.05, 0.03, 0], [0.01, 0, 0.01]]), np.array([0.03, 0, 0])
    logs = simulate(LINEAR, root)
    logs["vp"] *= np.exp(bias[0])
    logs["rho"][:10] = np.nan
    covariance = rock.residual_covariance(LINEAR, **logs)
    assert_allclose(covariance, root @ root.T + np.outer(bias, bias), rtol=0.1)


def test_calibration_recovers_parameters_across_gaps():
    frame, clay = rock.FriableSand(no_slip=0.4), rock.Mineral(21e9, 4e9, 2700.0)
    logs = simulate(rock.GranularRock(frame=frame, clay=clay, pressure=3e7))
    logs["vs"][::3] = logs["sw"][::7] = np.nan
    free = ["frame.no_slip", "clay.shear", "clay.density", "pressure"]
    fitted = rock.calibrate(rock.GranularRock(), **logs, free=free)
    found = [fitted.frame.no_slip, fitted.clay.shear, fitted.clay.density, fitted.pressure]
    assert_allclose(found, [0.4, 4e9, 2700, 3e7], rtol=2e-3)
    assert fitted.sand == rock.QUARTZ


class Scaled(rock.RockModel):
    scale: float = 1.0
    unused: float = 1.0

    def __call__(self, porosity, sw, vsh, depth):
        return tuple(self.scale * log for log in LINEAR(porosity, sw, vsh, depth))


def test_calibration_of_ones_own_model_reports_limits_and_idle_parameters():
    free = {"scale": (0.5, 1.1), "unused": (0.0, 3.0)}
    with (
        pytest.warns(InputWarning, match="scale ended"),
        pytest.warns(InputWarning, match="unused has no effect"),
    ):
        fitted = rock.calibrate(Scaled(), **simulate(Scaled(1.2)), free=free)
    assert 1.099 < fitted.scale <= 1.1 and fitted.unused == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("error::jaxava._errors.InputWarning")
def test_calibration_leaves_a_perfect_model_in_peace():
    fitted = rock.calibrate(Scaled(), **simulate(Scaled()), free={"scale": (0.5, 2)})
    assert_allclose(fitted.scale, 1, rtol=1e-6)


@pytest.mark.slow
def test_calibration_reports_a_search_cut_short():
    with pytest.warns(InputWarning, match="max_iterations"):
        rock.calibrate(
            Scaled(), **simulate(Scaled(1.2)), free={"scale": (0.5, 2)}, max_iterations=1
        )


@pytest.mark.slow
def test_volve_fits_carry_over_to_a_well_left_out(shared):
    table = pd.read_csv(shared / "data" / "volve" / "spwla_volve_data.csv")
    blind = table.wellName == "15/9-F-11 A"
    train, test = (
        [t.PHIF, t.SW, t.VSH, t.MD, 304800 / t.DT, 304800 / t.DTS, 1e3 * t.RHOB]
        for t in (table[~blind], table[blind])
    )
    start = rock.GranularRock(frame=rock.ConstantCement())
    free = ["frame.cement_fraction", "clay.bulk", "clay.shear", "clay.density"]
    before, theory, regression = (
        np.sqrt(np.diag(rock.residual_covariance(model, *test)))
        for model in (start, rock.calibrate(start, *train, free=free), rock.LinearRock.fit(*train))
    )
    assert (theory[:2] < before[:2]).all()
    assert (np.array([theory, regression]) < [0.1, 0.12, 0.02]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"porosity": np.full(ROWS, 25.0)}, "porosity is 25"),
        ({"vp": np.full(ROWS, 3.1)}, "m/s"),
        ({"depth": np.full(ROWS, -999.25)}, "NaN marks a gap"),
        ({"rho": np.full((ROWS, 1), 2300.0)}, "differ in shape"),
        ({"sw": np.nan * np.ones(ROWS)}, f"sw {ROWS}"),
        ({"vs": np.nan * np.ones(ROWS)}, "only 0 rows have vs"),
    ],
)
def test_bad_logs_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        rock.LinearRock.fit(**(simulate(LINEAR) | change))


@pytest.mark.parametrize(
    ("model", "free", "message"),
    [
        (rock.GranularRock(), ["coordination"], "frame.coordination"),
        (rock.GranularRock(), [], "names nothing"),
        (rock.GranularRock(), {"frame.no_slip": (0.0, 2.0)}, "from 0 to 1"),
        (Scaled(), ["scale"], "low, high"),
        (LINEAR, ["intercept"], "`fit`"),
    ],
)
def test_bad_parameter_names_and_ranges_are_refused(model, free, message):
    with pytest.raises(InputError, match=message):
        rock.calibrate(model, **simulate(LINEAR), free=free)


def test_a_transposed_table_is_refused():
    with pytest.raises(InputError, match="rows are vp"):
        rock.LinearRock(LINEAR.intercept, LINEAR.coefficients.T)
