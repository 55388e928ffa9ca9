import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from jaxava import InputWarning
from jaxava.workflow._conditioning._cells import Cells
from jaxava.workflow._conditioning._resampling import REACH, resampled

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
GROWTH = np.array([0, 0.35, 1])[:, None]


def error(found, wanted):
    """Of the far stack, clear of the record's ends."""
    found, wanted = found[..., -1, 10:-10], wanted[..., -1, 10:-10]
    return np.sqrt(np.mean((found - wanted) ** 2) / np.mean(wanted**2))


@pytest.mark.parametrize("gradient", [-1.0, -8.0])
@pytest.mark.parametrize("seed", range(3))
def test_flat_gathers_are_left_to_the_last_digit_even_if_they_reverse(layers, seed, gradient):
    gathers = np.float32(layers.signal(seed, gradient=gradient) + layers.noise(seed))
    found, conditioning = layers.examine(gathers)
    assert conditioning.findings == ()
    assert_array_equal(found, gathers)


@pytest.mark.parametrize("gradient", [-1.0, -12.0])
def test_moveout_is_taken_out_and_a_reversal_stays(layers, gradient):
    flat = layers.signal(gradient=gradient) + layers.noise()
    late = layers.delayed(flat, (0.011 * layers.hill() - 0.003) * GROWTH)
    with pytest.warns(InputWarning, match="out of step.*were aligned"):
        found, _ = layers.examine(late)
    assert error(late, flat) > 0.6 > 0.2 > error(found, flat)
    assert np.sign(np.nanmean(found[..., 0, :] * found[..., 2, :])) == (1 if gradient > -6 else -1)


def test_one_late_stack_moves_alone(layers):
    flat = np.float32(layers.signal() + layers.noise())
    late = np.concatenate([flat[:, :, :2], np.roll(flat[:, :, 2:], 3, axis=-1)], axis=2)
    with pytest.warns(InputWarning, match=r"stacks\[3\] is \+1(1\.[5-9]|2\.[0-5]) ms later"):
        found, _ = layers.examine(late)
    assert_allclose(found[:, :, :2], flat[:, :, :2], atol=0.15)
    assert error(found, flat) < 0.1 and np.isnan(found[:, :, 2, -3:]).all()


def test_a_shift_that_changes_down_the_trace_is_followed(layers):
    flat = layers.signal() + layers.noise()
    late = layers.delayed(flat, np.linspace(-0.007, 0.007, len(layers.times)) * GROWTH)
    with pytest.warns(InputWarning, match="out of step"):
        found, _ = layers.examine(late)
    assert error(late, flat) > 0.6 > 0.3 > error(found, flat)


def test_a_phase_that_the_stated_wavelets_have_is_no_shift(layers):
    flat = layers.signal() + layers.noise()
    turns = np.exp(1j * np.radians([[0], [0], [50]]))
    turned = np.fft.irfft(np.fft.rfft(flat) * turns)
    keys = [f"wavelet = {{ ricker = 30, phase = {phase} }}" for phase in (0, 0, 50)]
    assert layers.examine(turned, stack_keys=keys)[1].findings == ()
    with pytest.warns(InputWarning, match="out of step"):
        layers.examine(turned)


@pytest.mark.parametrize(
    "options, advice",
    [({"format": 1}, "format = 2"), ({"extra": "[conditioning]\nshifts = false"}, "shifts = true")],
)
def test_shifts_that_are_not_taken_out_are_still_reported(layers, options, advice):
    late = np.float32(layers.delayed(layers.signal() + layers.noise(), 0.006 * GROWTH))
    with pytest.warns(InputWarning, match=f"read that as rock.*{advice}"):
        found, _ = layers.examine(late, **options)
    assert_array_equal(found, late)


@given(st.floats(-0.5, 0.5), st.floats(0, 0.3))
def test_resampling_is_true_up_to_well_above_the_seismic_band(shift, cycles_a_sample):
    places = np.arange(REACH + 1, 30) + shift
    found = resampled(np.cos(2 * np.pi * cycles_a_sample * np.arange(40)), places)
    assert_allclose(found, np.cos(2 * np.pi * cycles_a_sample * places), atol=0.02)


@given(st.integers(1, 400), st.integers(1, 400), st.integers(1, 4))
def test_every_cell_is_read_and_interpolation_keeps_a_plane(inlines, crosslines, step):
    positions = 7 + step * np.indices((inlines, crosslines)).reshape(2, -1).T
    cells = Cells(positions, 10.0 * positions)
    counts = np.zeros(cells.shape)
    some = cells.lattice(positions, 50_000)
    cells.add(counts, some, np.ones(len(some)))
    assert counts.min() > 0 and counts.sum() == len(some)
    plane = np.indices(cells.shape).sum(axis=0) * 1.0
    place = np.clip((cells.ranks(some) + 0.5) / cells.size - 0.5, 0, np.array(cells.shape) - 1)
    assert_allclose(cells.at(plane, some), place.sum(axis=1), atol=1e-9)


def test_a_silent_middle_stack_does_not_break_the_chain(layers):
    """The events reverse at its angle, so only the near and the far stack match."""
    flat = layers.signal(gradient=-8.55) * np.array([[1], [0], [1]]) + layers.noise()
    late = layers.delayed(flat, (0.011 * layers.hill() - 0.003) * GROWTH)
    with pytest.warns(InputWarning, match="out of step"):
        found, _ = layers.examine(late)
    assert error(found, flat) < 0.25
