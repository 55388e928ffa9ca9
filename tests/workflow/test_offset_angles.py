"""From offsets to angles, and from angles to the mean over a range."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from offset_earth import Gradient, traced

from jaxava.workflow._inputs._angle_means import angle_means
from jaxava.workflow._inputs._rays import LAYER, incidence_angles

OFFSETS = np.array([0.0, 100, 500, 1000, 2000, 3000, 4000])


def test_rays_in_a_gradient_are_arcs_of_circles():
    earth, levels = Gradient(), np.array([[75, 100, 150]])
    angles = incidence_angles(earth.vp(LAYER * np.arange(151))[None], levels, OFFSETS[None, :-1])
    assert_allclose(angles[0].T, earth.angles(LAYER * levels[0], OFFSETS[:-1]), atol=0.03)


@given(st.lists(st.floats(1000, 6000), min_size=2, max_size=6))
def test_rays_through_any_layers_agree_with_shooting(layers):
    """Water, salt and inversions alike. A level on a boundary stands for half a layer each side."""
    vp = np.repeat(layers, 25)
    seconds = np.r_[LAYER / 2, np.full(len(vp) - 2, LAYER), LAYER / 2]
    expected = np.array([traced(seconds * vp / 2, vp, offset) for offset in OFFSETS])
    angles = incidence_angles(vp[None], np.array([[len(vp) - 1]]), OFFSETS[None])[0, 0]
    assert_allclose(angles[expected < 50], expected[expected < 50], atol=0.15)
    assert (np.diff(angles) >= 0).all()


@given(st.integers(0, 2**31), st.floats(0, 40), st.sampled_from([0, 4, 10, 20]))
def test_a_mean_stands_for_its_range_or_is_muted(seed, low, width):
    """Whatever the spacing, the mutes and the dead traces."""
    rng = np.random.default_rng(seed)
    angles = np.sort(rng.uniform(0, 65, (200, 30)))
    live = rng.random(angles.shape) < rng.uniform(0, 1.3, (200, 1))
    live &= (angles > rng.uniform(-10, 15, (200, 1))) & (angles < rng.uniform(20, 90, (200, 1)))
    amplitudes = np.where(live, np.sin(np.radians(angles)) ** 2, np.nan)
    means = angle_means(amplitudes, angles, np.array([[low, low + width]]))[:, 0]
    exact = np.mean(np.sin(np.radians(np.linspace(low, low + width, 2001))) ** 2)
    assert 0 < np.isfinite(means).sum() < 200
    assert np.nanmax(np.abs(means - exact)) < 0.005


def test_crowded_traces_weigh_no_more_than_the_angles_that_they_cover():
    angles = np.r_[np.linspace(10, 12, 20), 16, 20]
    assert angle_means(angles, angles, np.array([[10, 20]])) == pytest.approx(15)


@pytest.mark.parametrize(
    ("first", "last", "kept"),
    [(4, 40, [1, 1, 1]), (8, 40, [0, 1, 1]), (0, 34, [1, 1, 1]), (0, 31, [1, 1, 0])],
)
def test_a_range_is_kept_while_little_of_it_is_lacking(first, last, kept):
    angles = np.linspace(first, last, 20)
    means = angle_means(np.ones(20), angles, np.array([[0, 10], [15, 25], [25, 35]]))
    assert_allclose(means, np.where(kept, 1, np.nan))
