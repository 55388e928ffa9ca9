import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError, InputWarning
from jaxava.priors import Variogram, krige


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 12), st.floats(0, 0.5))
def test_ordinary_kriging_solves_the_bordered_system(seed, dimensions, count, noise):
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(1, 5, dimensions)
    variogram = Variogram("exponential", lengths, azimuth=40.0, sill=2.0, nugget=0.1)
    points, targets = (rng.uniform(0, 10, (n, dimensions)) for n in (count, 5))
    values = rng.normal(7, 1, count)
    system = np.ones((count + 1, count + 1))
    system[:-1, :-1] = variogram.covariance(points[:, None] - points) + noise**2 * np.eye(count)
    system[-1, -1] = 0
    right = np.vstack([variogram.covariance(points[:, None] - targets), np.ones(5)])
    weights = np.linalg.solve(system, right)
    estimate, variance = krige(points, values, targets, variogram, noise_std=noise)
    np.testing.assert_allclose(estimate, values @ weights[:-1], atol=1e-6)
    np.testing.assert_allclose(variance, 2 - (weights * right).sum(axis=0), atol=1e-6)


@pytest.mark.parametrize("mean", [None, 0.5])
def test_kriging_agrees_with_gstools(mean):
    gs = pytest.importorskip("gstools")
    rng = np.random.default_rng(0)
    points, targets, values = *rng.uniform(0, 20, (2, 15, 2)), rng.normal(size=15)
    model = gs.Exponential(dim=2, var=1.5, len_scale=[6, 2], angles=np.radians(25))
    peer = gs.krige.Krige(model, points.T, values, mean=mean, unbiased=mean is None)
    variogram = Variogram("exponential", (6, 2), azimuth=25.0, sill=1.5)
    ours = krige(points, values, targets, variogram, mean=mean)
    np.testing.assert_allclose(ours, peer(targets.T), atol=1e-6)


def test_exact_values_survive_a_nugget_and_map_coordinates():
    points = np.random.default_rng(0).uniform(0, 900, (9, 2)) + np.array([4.5e5, 6.6e6])
    values = np.append(np.sin(np.arange(8.0)), np.nan)
    variogram = Variogram("spherical", (800, 300), azimuth=33.0, nugget=0.3)
    estimate, variance = krige(points, values, points.reshape(3, 3, 2), variogram)
    np.testing.assert_allclose(estimate.ravel()[:8], values[:8], atol=1e-7)
    assert variance.ravel()[:8].max() < 1e-7 and variance[2, 2] > 0.3


def test_a_gaussian_variogram_is_stable_on_dense_and_repeated_points():
    points, targets = np.repeat(np.linspace(0, 10, 200), 2), np.linspace(0, 10, 77)
    variogram = Variogram("gaussian", 3.0, nugget=0.0)
    estimate, variance = krige(points, np.sin(points), targets, variogram)
    np.testing.assert_allclose(estimate, np.sin(targets), atol=1e-4)
    assert variance.min() >= 0 and variance.max() < 1e-6
    with pytest.warns(InputWarning, match="nugget"):
        krige(points, np.random.default_rng(0).normal(size=400), targets, variogram)


@pytest.mark.parametrize(
    ("points", "values", "targets", "message"),
    [
        ([[0, 0]], [np.nan], [[1, 1]], "not NaN"),
        ([[0, 0]], [1, 2], [[1, 1]], "each of the 1 places"),
        ([[0, np.nan]], [1], [[1, 1]], "finite coordinates"),
        ([[0, 0]], [1], [[1, 1, 1]], "last axis"),
    ],
)
def test_bad_input_is_refused(points, values, targets, message):
    with pytest.raises(InputError, match=message):
        krige(points, values, targets, Variogram("exponential", 1.0))
