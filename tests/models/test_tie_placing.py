"""The stretch of a well and the search for its trace, against a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from tied_survey import ANGLES, EARTH, TIMES, WAVELET, clean_gather, noisy, tie, well_of, wiggles

from jaxava import InputError, ricker
from jaxava.models._tie._chance import independent_samples, unit
from jaxava.models._tie._site import TieSite

INSIDE = (TIMES[0] < EARTH) & (TIMES[-1] > EARTH)
# The errors of a well's clock: a velocity that is 4% off, and one that swings by 4% either way.
DRIFTS = {
    "even": 0.04 * (EARTH.clip(*TIMES[[0, -1]]) - TIMES.mean()),
    "swinging": 0.005 * np.cos(np.pi * (EARTH.clip(*TIMES[[0, -1]]) - TIMES[0]) / 0.4 * 1.5)
    + 0.006,
}


def line(rng, own, *, change):
    """Clean gathers of nine traces, whose earth turns by `change` radians from each to the next."""
    first, other = clean_gather(well_of(own)), clean_gather(well_of(wiggles(rng)))
    turns = change * np.arange(-4, 5)[:, None, None]
    return np.cos(turns) * first + np.sin(turns) * other


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
@pytest.mark.parametrize("drift", DRIFTS)
def test_a_true_stretch_is_recovered_and_the_noise_with_it(drift):
    rng = np.random.default_rng(0)
    clean = clean_gather(well_of(logs := wiggles(rng)))
    well, gather = well_of(logs, EARTH + DRIFTS[drift]), noisy(clean, rng)
    rigid, free = (tie(well, gather, max_stretch=x) for x in (0, 0.05))
    before, after = ((x.times[0] - EARTH)[INSIDE].std() for x in (rigid, free))
    assert after < 0.001 < 0.003 < before
    np.testing.assert_allclose(free.noise.std, (gather - clean).std(axis=1), rtol=0.15)
    gains = free.fits[0]["held_out_correlation"] - rigid.fits[0]["held_out_correlation"]
    assert (gains > 0.05).all()


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_no_velocity_changes_by_more_than_the_bound():
    rng = np.random.default_rng(0)
    logs = wiggles(rng)
    well = well_of(logs, EARTH + DRIFTS["even"])
    found = tie(well, noisy(clean_gather(well_of(logs)), rng), wavelet=WAVELET, max_stretch=0.02)
    changes = np.diff(well.times) / np.diff(found.times[0]) - 1
    assert np.abs(changes).max() == pytest.approx(0.02, abs=1e-6)


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_misplaced_well_finds_its_trace_among_dead_ones():
    rng = np.random.default_rng(0)
    gathers = noisy(line(rng, logs := wiggles(rng), change=0.4), rng)
    gathers[0, 1] = np.nan
    found = tie(well_of(logs), gathers[7], nearby=[gathers[:7]])
    assert found.fits[0]["trace"] == 4
    np.testing.assert_array_equal(found.fits[0]["observed"], gathers[4])
    assert found.fits[0]["held_out_correlation"].min() > 0.75


def test_a_brighter_neighbour_does_not_draw_the_well_away():
    rng = np.random.default_rng(0)
    clean = clean_gather(well := well_of(wiggles(rng)))
    own, bright = noisy(clean, rng), 3 * clean + noisy(clean, rng)
    assert tie(well, own, wavelet=WAVELET, nearby=[bright[None]]).fits[0]["trace"] == -1


@pytest.mark.parametrize("count", [5, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_right_well_is_left_alone(count):
    """Its logs have errors, and every trace nearby is as good as its own."""
    adjusted = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        gathers = noisy(line(rng, logs := wiggles(rng), change=0), rng)
        well = well_of(logs + 0.3 * wiggles(rng))
        fit = tie(well, gathers[0], wavelet=WAVELET, max_stretch=0.05, nearby=[gathers[1:]]).fits[0]
        adjusted += "stretch" in fit or int(fit["trace"]) >= 0
    assert adjusted <= 1 + 0.02 * count


def test_the_held_out_correlation_does_not_credit_what_only_the_held_out_data_show():
    # The neighbour is the well's own gather but for its first fifth, where it is clean.
    rng = np.random.default_rng(0)
    clean = clean_gather(well := well_of(wiggles(rng)))
    neighbour = noisy(clean, rng, 20)
    own = np.where(np.arange(100) < 20, noisy(clean, rng, 0.2), neighbour)
    found = tie(well, own, wavelet=WAVELET, nearby=[neighbour[None]]).fits[0]
    assert found["trace"] == 0
    assert found["held_out_correlation"].mean() < 0.8 < 0.95 < found["correlation"].mean()


def test_ps_stacks_follow_the_stretch_and_the_move():
    rng = np.random.default_rng(0)
    stacks = {"angles": [*ANGLES, 25], "waves": ["pp"] * 3 + ["ps"]}
    wavelets, logs = [WAVELET] * 3 + [ricker(20)], wiggles(rng)
    right, wrong = (clean_gather(well_of(x), wavelets, **stacks) for x in (logs, wiggles(rng)))
    well = well_of(logs, EARTH + DRIFTS["even"])
    options = {"wavelet": wavelets, "max_stretch": 0.05, "nearby": [noisy(right, rng, 20)[None]]}
    found = tie(well, noisy(wrong, rng), **stacks, **options)
    assert found.fits[0]["held_out_correlation"][-1] > 0.9 and not found.doubts


@pytest.mark.parametrize("shared", [0, 0.8])
def test_independent_samples_give_the_spread_of_chance_correlations(shared):
    rng, scores = np.random.default_rng(0), []
    for _ in range(400):
        white = rng.normal(size=(2, 4, 120))
        mixed = (1 - shared) ** 0.5 * white[:, :3] + shared**0.5 * white[:, 3:]
        first, second = signal.lfilter(np.asarray(WAVELET(0.004 * np.r_[-10:11])), 1, mixed)[
            ..., 20:
        ]
        match = unit(first.ravel()) @ unit(second.ravel())
        scores.append(match * independent_samples(first, second) ** 0.5)
    assert np.std(scores) == pytest.approx(1, abs=0.12)


@given(st.integers(0, 10**6), st.floats(-0.2, 0.2), st.floats(-5, 5))
def test_a_delay_moves_reflections_without_changing_them(seed, strain, shift):
    grid = np.arange(100)
    strengths = np.random.default_rng(seed).random((2, 100)) * (np.abs(grid - 50) < 25)
    site = TieSite("", strengths, TIMES, strengths, grid >= 0, 0, False, np.empty((0, 2, 100)))
    delays = shift + strain * (grid - 50)
    moved = site.delayed(delays).reflectivity
    np.testing.assert_allclose(moved.sum(axis=1), strengths.sum(axis=1))
    np.testing.assert_allclose(moved @ grid, strengths @ (grid + delays))


@pytest.mark.parametrize(
    "options, message",
    [({"max_stretch": 5}, "a fraction"), ({"nearby": [np.ones((3, 100))]}, "nearby is a list")],
)
def test_refusals(options, message):
    well = well_of(wiggles(np.random.default_rng(0)))
    with pytest.raises(InputError, match=message):
        tie(well, clean_gather(well), **options)
