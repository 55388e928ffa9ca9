"""Flawed maps bring a warning, whatever the method, and draws of the model bring none."""

import functools
import warnings

import numpy as np
import pytest
import xarray as xr
from methods.tiny_map import contrasts
from scipy import ndimage

import jaxava as ja
from jaxava.methods._internal import check_map_data, predict_cells
from jaxava.methods._map._checks._fit import misfits
from jaxava.models import AvaCurve, MapModel
from jaxava.priors import Variogram, gaussian_field

SHAPE, NOISE = (30, 36), 0.015
PATCH = np.s_[:, 6:20, 10:24]


@functools.cache
def model_with(noise=NOISE, **options):
    field = gaussian_field(SHAPE, Variogram("exponential", 3.0))
    prior = contrasts().prior(field, proportions=[0.5, 0.3, 0.2])
    return MapModel(prior, AvaCurve([5, 20, 35], vs_over_vp=0.5), ja.Noise(noise), **options)


@functools.cache
def expected():
    model = model_with()
    return predict_cells(model.prior, model.forward, model.outline)


def said(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return "\n".join(str(x.message) for x in caught if issubclass(x.category, ja.InputWarning))


def checked(data, **options):
    return said(check_map_data, model_with(**options), data, expected())


def patched(data, factor, where=PATCH):
    data = data.copy()
    data[where] *= factor
    return data


@pytest.fixture(scope="module")
def data():
    return model_with().simulate().data


def test_draws_of_the_model_raise_nothing():
    for seed in range(10):
        data = model_with().simulate(seed=seed).data
        data[:, : 2 * seed, :seed] = data[0, -1 - seed :] = np.nan
        assert not checked(data)


@pytest.mark.parametrize(
    ("flaw", "message"),
    [
        (lambda x: 4 * x, "about 4 times stronger"),
        (lambda x: x / 5, "times weaker"),
        (lambda x: patched(x, 4, 2), "the data of 35° is about 4 times stronger"),
        (lambda x: -x, "sign reversed"),
        (lambda x: x[::-1], "5° and 35° exchanged"),
        (lambda x: patched(x[[0, 1, 0]], 1.3, 2).round(5), "5° and 35° are the same map"),
        (lambda x: patched(x, 0.1), "far fainter"),
        (lambda x: patched(x, 0), "far fainter"),
        (lambda x: patched(x, 0.01, np.s_[1, :22]), "cells of 20°, within row 0 to 2"),
    ],
)
def test_a_flaw_is_named(data, flaw, message):
    assert message in checked(flaw(data))


def test_noise_that_is_far_too_high_is_named(data):
    assert "vary far less than the stated noise" in checked(data, noise=10 * NOISE)


def test_a_smoothed_map_is_not_faint_unless_a_part_of_it_is(data):
    fine = ndimage.zoom(data, (1, 4, 4), order=3)
    prior = contrasts().prior(gaussian_field(fine.shape[1:], Variogram("exponential", 12.0)))
    model = MapModel(prior, model_with().forward, ja.Noise(NOISE))
    assert not said(check_map_data, model, fine, expected())
    faint = patched(fine, 0.1, np.s_[:, 20:80, 40:100])
    assert "far fainter" in said(check_map_data, model, faint, expected())


def test_a_scale_within_its_stated_uncertainty_is_no_flaw(data):
    assert not checked(4 * data, scale_uncertainty=3)


def test_an_inversion_checks_its_data_and_its_fit_place_by_place(data):
    invert = functools.partial(ja.invert, model_with(), method="mixture", progress=False)
    assert not said(invert, data)
    assert "exchanged" in said(invert, data[::-1])
    local = data.copy()
    local[1, 10:16, 20:26] += 8 * NOISE
    with pytest.warns(ja.InputWarning, match=r"within row (8|9|10) to 1[5-7] and column"):
        summary = invert(local).summary
    assert summary["misfit"] < 1.3 and summary["local_misfit"][13, 23] > 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxava.ConvergenceWarning")
def test_draws_that_fit_far_too_well_are_warned_of(data):
    invert = functools.partial(ja.invert, warmup=60, max_iterations=100, progress=False)
    assert not said(invert, model_with(), data)
    assert "the residuals are only" in said(invert, model_with(6 * NOISE), data)


@pytest.mark.parametrize(("found", "warned"), [(1.3, False), (0.5, True)])
def test_a_scale_that_leaves_its_prior_is_warned_of(found, warned):
    dims, row = ("scale_percentile", "attribute"), np.array([[1 / 1.2], [1], [1.2]])
    variables = {"misfit": 1.0, "observed": ("cell", np.ones(100))}
    variables |= {"scale_factor": (dims, found * row**0.1), "scale_factor_prior": (dims, row)}
    summary = xr.Dataset(variables, {"scale_percentile": [10, 50, 90], "attribute": ["near"]})
    assert any("far outside its prior" in x for x in misfits(summary)) == warned
