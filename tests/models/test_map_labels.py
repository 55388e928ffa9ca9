"""Maps that carry labels are read by them, in whatever order they come."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from methods.tiny_map import contrasts

import jaxava as ja
from jaxava.models import AvaCurve, MapModel, saturation_model
from jaxava.priors import Variogram, gaussian_field

pytestmark = pytest.mark.filterwarnings("error::jaxava.InputWarning")
LINES = {"inline": [10, 12, 14], "crossline": [50, 51, 52]}
# A cube, so that no order of its axes has a wrong shape.
VALUES = np.arange(27.0).reshape(3, 3, 3) / 100
LAYERS = [
    ("attribute", ["5°", "15-25°", "30°"]),
    ("angle", [5, 20, 30]),
    ("offset_class", [5.0, 20.0, 30.0]),
    ("stack", ["Near", "mid_stack", "FAR"]),
]


def model_with(**options):
    prior = contrasts().prior(gaussian_field((3, 3), Variogram("gaussian", 2.0)))
    curve = AvaCurve([(5, 5), (15, 25), (30, 30)], vs_over_vp=0.5)
    return MapModel(prior, curve, ja.Noise(0.02), coordinates=LINES, **options)


@pytest.fixture(scope="module")
def model():
    return model_with()


def labelled(dim="attribute", labels=LAYERS[0][1]):
    return xr.DataArray(VALUES, {dim: labels, **LINES}, (dim, *LINES))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(LAYERS),
    st.lists(st.permutations(range(3)), min_size=4, max_size=4),
    st.booleans(),
)
def test_no_order_of_axes_or_labels_matters(model, layers, orders, renamed):
    data = labelled(*layers)[tuple(orders[:3])]
    data = data.transpose(*np.take(data.dims, orders[3]))
    data = data.rename(inline="iline", crossline="xline") if renamed else data
    np.testing.assert_array_equal(model._checked(data), VALUES)


def test_collections_of_maps_are_read_by_name(model):
    data = labelled()[::-1].transpose("attribute", "crossline", "inline")
    named = data.to_dataset("attribute")
    beside = data.rename(attribute="n").assign_coords(n=[0, 1, 2], angle=("n", [30, 20, 5]))
    for one in named, dict(named), list(named.values()), list(data[::-1]), beside:
        np.testing.assert_array_equal(model._checked(one), VALUES)


def test_axes_without_labels_go_by_position(model):
    np.testing.assert_array_equal(model._checked(xr.DataArray(VALUES)), VALUES)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (labelled("stack", ["b", "a", "c"]), "taken by position"),
        (labelled("angle", [6, 21, 33])[::-1], "paired with them from near to far"),
        (xr.DataArray(VALUES, dims=("n", "y", "x")), "taken by position"),
    ],
)
def test_labels_that_say_too_little_bring_a_warning(model, data, message):
    with pytest.warns(ja.InputWarning, match=message):
        np.testing.assert_array_equal(model._checked(data), VALUES)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (labelled("attribute", ["5°", "20°", "30°"]), "lack attribute 15-25°"),
        (labelled().assign_coords(inline=[10, 12, 16]), "lack inline 14"),
        (labelled().isel(inline=[0, 1, 2, 2]), "inline 14 twice"),
    ],
)
def test_labels_that_contradict_the_model_are_refused(model, data, message):
    with pytest.raises(ja.InputError, match=message):
        model._checked(data)


def test_a_models_own_maps_are_read_by_their_labels():
    weights = labelled("facies", ["shale", "brine", "gas"])
    outline = weights[0] > 0.015
    model = model_with(outline=outline.T[::-1], facies_log_weights=weights[::-1].T)
    np.testing.assert_array_equal(model.outline, outline)
    np.testing.assert_array_equal(model.facies_log_weights, np.moveaxis(VALUES, 0, -1))

    depth = 2100 + 100 * weights[0]
    means = {"depth": [2000, 2200], "x_gas": [0, -6], "x_oil": [-1, -5], "x_clay": [-2, 0]}
    found = saturation_model(depth.T, means, coordinates=LINES).forward.depth
    np.testing.assert_array_equal(found, depth)
