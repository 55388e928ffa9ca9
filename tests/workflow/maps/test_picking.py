import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava.io import write_segy
from jaxava.workflow._inputs._stacks import Stacks
from jaxava.workflow._maps._amplitudes import pick
from jaxava.workflow._maps._schema._shared import PickSection
from jaxava.workflow._project._schema._stacks import StackSection

TIMES = 1.9 + 0.004 * np.arange(60)
EVENTS = 2.0 + 0.0013 * np.arange(6)
MOVEOUT = 0.003


def ricker(lag):
    phase = (np.pi * 30 * lag) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


@pytest.fixture(scope="module")
def stacks(tmp_path_factory):
    """A peak of 2 on the near stack, and a later one of 3 on the far, whose last trace is dead."""
    folder, sections, lines = tmp_path_factory.mktemp("picks"), [], np.arange(6)
    for size, delay in (2, 0), (3, MOVEOUT):
        traces = size * ricker(TIMES - EVENTS[:, None] - delay) + 1e-6
        traces[-1] *= np.nan if delay else 1
        file, geometry = folder / f"{size}.sgy", {"x": 25 * lines, "y": 0 * lines + 100}
        write_segy(
            file, traces, times=TIMES, inlines=0 * lines + 1, crosslines=lines + 1, **geometry
        )
        sections.append(StackSection.model_construct(file=file, angles=[10 * size] * 2))
    return Stacks(sections)


def picked(stacks, times, **keys):
    return pick(stacks, stacks.positions, times, PickSection.model_construct(**keys))


@settings(max_examples=10)
@given(lag=st.floats(-0.02, 0.02))
def test_amplitudes_between_samples_are_the_wavelets(stacks, lag):
    values, _ = picked(stacks, EVENTS + lag)
    np.testing.assert_allclose(values[:, 0], 2 * ricker(lag), atol=0.01)
    np.testing.assert_allclose(values[:-1, 1], 3 * ricker(lag - MOVEOUT), atol=0.015)
    assert np.isnan(values[-1, 1])


@pytest.mark.parametrize(("stack", "far"), [(1, 3 * ricker(MOVEOUT)), ("each", 3)])
def test_a_search_moves_to_the_peak(stacks, stack, far):
    values, lags = picked(stacks, EVENTS - 0.004, pick="peak", stack=stack)
    np.testing.assert_allclose(values[:-1], [[2, far]] * 5, rtol=0.02)
    np.testing.assert_allclose(lags[:, 0], 0.004, atol=2e-4)


def test_the_nearest_trough_is_found_only_within_the_search(stacks):
    side_lobe = np.sqrt(1.5) / (np.pi * 30)
    _, lags = picked(stacks, EVENTS + 0.001, pick="trough", search=0.02)
    np.testing.assert_allclose(lags[:, 0], side_lobe - 0.001, atol=3e-4)
    assert np.isnan(picked(stacks, EVENTS, pick="trough", search=0.008)[0]).all()


def test_a_hole_and_a_time_off_the_record_are_missing(stacks):
    values, _ = picked(stacks, np.r_[np.nan, 1.0, 3.0, EVENTS[3:]])
    assert np.isnan(values[:, 0]).tolist() == [True] * 3 + [False] * 3
