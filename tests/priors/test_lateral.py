"""The lateral prior: who is a neighbour, which samples share a layer, and what it keeps."""

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.priors import LateralPrior
from jaxava.priors._internal import (
    TraceGrid,
    chosen_facies,
    colours,
    log_chances,
    markov_field,
    normals_given,
    offsets,
    thresholds_of,
)

TIMES = 2 + 0.004 * np.arange(30)
SEEDS = st.integers(0, 10_000)


def grid_of(shape, picks=None, dead=(), xy=None, steps=(1, 1), **options):
    indices = np.indices(shape).reshape(2, -1).T
    horizons = (
        np.zeros((len(indices), 0)) if picks is None else np.reshape(picks, (len(indices), -1))
    )
    is_live = ~np.isin(np.arange(len(indices)), dead)
    places = None if xy is None else indices @ xy + [450_000, 6_700_000]
    lines = 100 + indices * steps
    return TraceGrid(lines, places, horizons, np.zeros(len(indices)), is_live, jump=0.01, **options)


def reached(grid, row, radius=2):
    near = grid.within(np.array([row]), radius)[0]
    return set(near[near >= 0].tolist())


def test_a_steep_dip_is_followed_and_a_jump_is_not():
    inline, crossline = np.indices((5, 8))
    grid = grid_of((5, 8), 2 + 0.03 * crossline + 0.02 * (crossline > 3) + 0.015 * inline)
    assert {row % 8 for row in reached(grid, 19)} == {1, 2, 3}
    assert len(reached(grid, 19)) == 15
    assert grid.jumps[19, 0] == 20


def test_evidence_passes_a_lone_hole_and_no_row_of_them():
    assert len(reached(grid_of((5, 5), dead=[13]), 12)) == 24
    assert reached(grid_of((1, 5), dead=[3]), 2) == {0, 1, 2}
    diagonal = grid_of((5, 5), dead=[4, 8, 12, 16, 20])
    assert all(sum(divmod(row, 5)) < 4 for row in reached(diagonal, 7))


def test_a_gap_in_a_line_is_a_hole_though_its_numbers_run_on():
    x = 25.0 * np.r_[0:6, 10:16]
    lines, nothing = np.arange(12)[:, None], np.zeros((12, 0))
    grid = TraceGrid(lines, np.c_[x, 0 * x], nothing, np.zeros(12), np.ones(12, bool), jump=0.01)
    assert reached(grid, 5) == {3, 4, 5} and grid.is_line
    assert np.linalg.norm(grid.basis[1]) == pytest.approx(25)


def test_distances_come_from_the_coordinates_or_else_the_spacing():
    turned = np.array([[20.0, 15.0], [-7.5, 10.0]])
    grid = grid_of((4, 5), xy=turned, steps=(2, 4))
    np.testing.assert_allclose(grid.basis, turned, atol=1e-6)
    assert grid.rows(np.array([[102, 104], [101, 104], [98, 100]])).tolist() == [6, -1, -1]
    assert grid.has_coordinates and not grid.is_line
    assert not grid_of((4, 5), xy=0 * turned).has_coordinates
    spaced = grid_of((4, 5), steps=(2, 4), spacing=np.array([12.5, 25]))
    np.testing.assert_allclose(spaced.basis, np.diag([25, 100]))


def test_two_traces_at_one_place_are_refused():
    with pytest.raises(InputError, match=r"several traces lie at \[100, 100\]"):
        grid_of((2, 2), steps=(1, 0))


def test_layers_stretch_between_horizons_and_move_beyond_them():
    grid = grid_of((1, 3), [[2.02, 2.06], [2.02, 2.06], [2.028, 2.108]])
    layers = grid.layers(np.array([2]), np.array([2.0, 2.028, 2.068, 2.108, 2.12]))
    np.testing.assert_allclose(layers[0], [1.992, 2.02, 2.04, 2.06, 2.072])


@given(SEEDS, st.integers(0, 8))
def test_no_trace_takes_a_slot_twice(seed, spare):
    picks = np.sort(np.random.default_rng(seed).uniform(1.95, 2.2, (6, 3)).round(2))
    slots = grid_of((2, 3), picks).slots(np.arange(6), TIMES, len(TIMES) + spare)
    assert all(len(set(own)) == len(TIMES) for own in slots.tolist())
    assert slots.min() >= 0 and slots.max() < len(TIMES) + spare


def test_the_first_length_runs_clockwise_from_north():
    prior = LateralPrior(lengths=[300, 100], azimuth=30)
    along, across = np.array([[0.5, 0.75**0.5], [0.75**0.5, -0.5]])
    np.testing.assert_allclose(prior._of_rock(np.array([300 * along, 100 * across])), np.exp(-1))


def test_on_a_line_the_markov_field_is_the_exponential():
    grid, prior = grid_of((1, 7), xy=25 * np.eye(2)), LateralPrior(lengths=80)
    covariance = np.linalg.inv(markov_field(grid, prior._of_rock).precision())
    np.testing.assert_allclose(covariance, prior._of_rock(grid.places[:, None] - grid.places), 1e-6)


@given(SEEDS, st.floats(30, 400), st.floats(0, 180))
def test_a_markov_field_keeps_every_variance_and_its_colours_are_apart(seed, length, azimuth):
    dead = np.random.default_rng(seed).choice(30, 4, replace=False)
    grid = grid_of((5, 6), dead=dead, xy=25 * np.eye(2))
    prior = LateralPrior(lengths=[length, length / 1.5], azimuth=azimuth)
    field = markov_field(grid, prior._of_rock)
    precision = field.precision()
    covariance = np.linalg.inv(precision)
    np.testing.assert_allclose(covariance.diagonal(), 1, atol=1e-6)
    np.testing.assert_allclose(covariance[dead], np.eye(30)[dead], atol=1e-9)
    rows = np.flatnonzero(grid.links[:-1, 0] >= 0)
    wanted = prior._of_rock(grid.basis[1])
    adjacent = covariance[rows, grid.links[rows, 0]]
    assert abs(np.median(adjacent) - wanted) < 0.05 and adjacent.max() < wanted + 0.02
    alike = np.equal.outer(*2 * [colours(field)]) & ~np.eye(30, dtype=bool)
    assert not precision[alike].any()


@given(SEEDS)
def test_thresholds_keep_the_probabilities(seed):
    random = np.random.default_rng(seed)
    shares = random.dirichlet(np.ones(4)) * (np.arange(4) != seed % 5)
    shares /= shares.sum()
    np.testing.assert_allclose(np.exp(log_chances(thresholds_of(shares))), shares, atol=1e-12)
    thresholds, normals = thresholds_of(jnp.asarray(shares))[None], random.normal(size=(20_000, 3))
    drawn = chosen_facies(thresholds, jnp.asarray(normals))
    counts = np.bincount(drawn, minlength=4)
    assert (abs(counts / 20_000 - shares) <= 5 * np.sqrt(shares / 20_000)).all()
    # Normals that are drawn given those facies give them back, and are standard again.
    again = normals_given(drawn, thresholds, jnp.asarray(random.normal(size=normals.shape)))
    assert (chosen_facies(thresholds, again) == drawn).mean() > 0.999
    np.testing.assert_allclose([again.mean(axis=0), again.std(axis=0) - 1], 0, atol=0.04)


def test_offsets_go_ring_by_ring():
    assert np.abs(offsets(2)).max(axis=1).tolist() == [0] + 8 * [1] + 16 * [2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lengths": [1, 2, 3]}, "one number, or one along"),
        ({"lengths": -5}, "lengths is -5"),
        ({"azimuth": 30}, "needs two lengths"),
        ({"lengths": 100, "azimuth": 30}, "needs two lengths"),
        ({"shared_noise": 1}, "shared_noise is 1"),
        ({"nugget": 35}, "nugget is 35"),
        ({"jump": 12}, "jump is in seconds"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        LateralPrior(**options)
