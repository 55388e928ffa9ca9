"""Which zeros of a trace are no data, and which are amplitudes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import convolve

from jaxava.io import Segy, write_segy
from jaxava.workflow._inputs._samples import no_data, read_windows


def seismic(dt=0.004, frequency=30, *, sparse=False):
    """Traces of unit variance; if sparse, a few reflections with exact zeros between them."""
    rng, count = np.random.default_rng(0), round(2 / dt)
    phase = (np.pi * frequency * np.arange(-0.1, 0.1001, dt)) ** 2
    series = rng.normal(size=(200, count)) * (
        rng.random((200, count)) < (6 / count if sparse else 1)
    )
    traces = convolve(series, [(1 - 2 * phase) * np.exp(-phase)], "same", "direct")
    return (traces / traces.std()).astype(np.float32)


def between_live_samples(traces):
    live = traces != 0
    above, below = np.cumsum(live, axis=1), np.cumsum(live[:, ::-1], axis=1)[:, ::-1]
    return (above > 0) & (below > 0)


@pytest.fixture(scope="module")
def holed(tmp_path_factory):
    traces = seismic()[:3, :120]
    expected = traces.copy()
    traces[0, 50:70] = traces[1, 60:63] = traces[2, 60] = expected[2, 60] = 0
    expected[0, 50:70] = expected[1, 60:63] = np.nan
    path = tmp_path_factory.mktemp("holes") / "stack.sgy"
    write_segy(
        path, traces, times=0.004 * np.arange(120), inlines=1, crosslines=[1, 2, 3], x=0, y=0
    )
    return Segy(path)._layout, expected


@given(st.integers(40, 75), st.integers(1, 40))
def test_a_hole_is_no_data_however_the_window_cuts_it(holed, start, count):
    layout, expected = holed
    windows = read_windows(layout, np.arange(3), np.full(3, start), count)
    assert_array_equal(windows, expected[:, start : start + count])


@pytest.mark.parametrize("dt", [0.001, 0.004])
@pytest.mark.parametrize("frequency", [15, 30])
@pytest.mark.parametrize("steps", [None, 5, 2000])
def test_the_quiet_parts_of_a_noise_free_synthetic_are_amplitudes(dt, frequency, steps):
    traces = seismic(dt, frequency, sparse=True)
    traces = traces if steps is None else np.round(steps * traces)
    inside = between_live_samples(traces)
    assert np.mean(traces[inside] == 0) > 0.2
    assert not no_data(traces)[inside].any()


@pytest.mark.parametrize("dt", [0.001, 0.004])
@pytest.mark.parametrize("steps", [0.5, 3, 25])
def test_zeros_from_coarse_rounding_are_amplitudes(dt, steps):
    traces = 0.37 * np.round(steps * seismic(dt))
    assert ((traces[:, 1:] == 0) & (traces[:, :-1] == 0)).any()
    assert not no_data(traces)[between_live_samples(traces)].any()


def test_a_hole_in_eight_bit_data_is_found():
    traces = np.round(25 * seismic())
    traces[:, 200:210] = 0
    assert no_data(traces)[:, 200:210].all(axis=1).mean() > 0.95


def test_poseidon_has_no_holes(shared):
    for name in "NS", "MS", "FS":
        traces = Segy(shared / f"data/poseidon/{name}2990-2200_3000-2210.sgy").read(np.arange(121))
        assert not no_data(traces)[between_live_samples(traces)].any()
