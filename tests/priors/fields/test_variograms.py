import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import InputError, InputWarning
from jaxava.priors import (
    ExperimentalVariogram,
    Variogram,
    fit_variogram,
    gaussian_field,
    grid_variogram,
    scattered_variogram,
)

STAR = [[1, 0], [0, 1], [1, 1], [1, -1]]


@given(st.integers(0, 1000), st.sampled_from([*STAR, [-2, 1]]))
def test_a_grid_with_holes_matches_a_loop_over_pairs(seed, step):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((7, 6)) < 0.2, np.nan, rng.normal(size=(7, 6)))
    measured = grid_variogram(values, spacing=(2.0, 3.0), directions=[step], max_lag=99)
    cells = np.argwhere(~np.isnan(values))
    lags = (cells[:, None] - cells) * [2.0, 3.0]
    squares = np.subtract.outer(*[values[tuple(cells.T)]] * 2) ** 2
    for lag, semivariance, pairs, _ in zip(*vars(measured).values(), strict=True):
        chosen = squares[(lags == lag).all(axis=-1)]
        assert pairs == len(chosen) and semivariance == pytest.approx(chosen.mean() / 2)


@pytest.mark.parametrize("directions", [None, [[1.0, 0.5], [-0.5, 1.0]]])
def test_scattered_points_agree_with_gstools(directions):
    gs = pytest.importorskip("gstools")
    rng = np.random.default_rng(0)
    points, values, edges = rng.uniform(0, 10, (120, 2)), rng.normal(size=120), np.arange(6.0)
    _, expected, pairs = gs.vario_estimate(
        points.T, values, edges, direction=directions, return_counts=True
    )
    measured = scattered_variogram(points, values, bins=edges, directions=directions)
    np.testing.assert_allclose(measured.semivariance, expected.ravel())
    np.testing.assert_array_equal(measured.pairs, pairs.ravel())


def test_scattered_lags_are_mean_distances():
    measured = scattered_variogram([0, 1, 3, 3, 9], [0, 2, 5, 7, np.nan], bins=[0, 2, 4])
    np.testing.assert_allclose(measured.lags, [[5 / 3], [3]])
    np.testing.assert_allclose(measured.semivariance, [(4 + 9 + 25) / 6, (25 + 49) / 4])


def exact(variogram, steps):
    lags = np.concatenate([np.outer(np.arange(1, 31), step) for step in steps]).astype(float)
    direction = np.repeat(np.arange(len(steps)), 30)
    return ExperimentalVariogram(lags, variogram(lags), np.full(len(lags), 100), direction)


@settings(max_examples=12)
@given(
    st.sampled_from(["exponential", "gaussian", "spherical"]), st.floats(8, 20), st.floats(3, 177)
)
def test_a_fit_recovers_lengths_azimuth_sill_and_nugget(family, length, azimuth):
    truth = Variogram(family, (length, 5.0), azimuth=azimuth, sill=4e-4, nugget=0.1)
    fitted = fit_variogram(exact(truth, STAR), family=family)
    np.testing.assert_allclose(
        [*fitted.lengths, fitted.azimuth, fitted.sill, fitted.nugget],
        [length, 5, azimuth, 4e-4, 0.1],
        rtol=1e-2,
    )


def test_axes_may_have_different_units():
    truth = Variogram("exponential", (400, 150, 0.012))
    fitted = fit_variogram(exact(truth, np.diag([25, 25, 0.002])), sill=1.0, nugget=0.0)
    np.testing.assert_allclose(fitted.lengths, truth.lengths, rtol=1e-3)


def test_drawn_fields_give_their_variogram_back():
    truth = Variogram("gaussian", (8.0, 3.0), azimuth=120.0, sill=2.0, nugget=0.05)
    field = gaussian_field((80, 70), truth)
    draws = np.array(jax.jit(lambda key: field.draw(key, (40,)))(jax.random.key(0)))
    draws[:, 20:40, :30] = np.nan
    measured = grid_variogram(draws, dimensions=2, directions=STAR, max_lag=20)
    fitted = fit_variogram(measured, family="gaussian")
    np.testing.assert_allclose([*fitted.lengths, fitted.sill], [8, 3, 2], rtol=0.06)
    assert abs(fitted.azimuth - 120) < 2 and abs(fitted.nugget - 0.05) < 0.01


def test_a_trend_is_pointed_out():
    with pytest.warns(InputWarning, match="level off"):
        fit_variogram(grid_variogram(np.arange(50.0)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: grid_variogram(np.full((4, 4), np.nan)), "no two values"),
        (lambda: grid_variogram(np.zeros((2, 2, 2, 2))), "dimensions="),
        (lambda: grid_variogram(np.eye(4), directions=[45]), "not an angle"),
        (lambda: scattered_variogram([0, 1], [1, 2], bins=[3, 1]), "increasing"),
        (lambda: fit_variogram(grid_variogram(np.ones(20))), "do not vary"),
        (lambda: fit_variogram(grid_variogram([1.0, 2, 0])), "cannot fix"),
        (lambda: fit_variogram(grid_variogram(np.eye(20), directions=STAR[2:])), "cannot tell"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
