"""The vertical axis of the SEG-Y files that a project reads and writes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from segy_bytes import write_bytes

from jaxava import InputError, InputWarning
from jaxava.io import Segy
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._velocity_files import read_velocities
from jaxava.workflow._outputs._export import true_times
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._qc._volumes import write_stacks
from jaxava.workflow._study._geology._background import _Cube

LINES = {189: 4, 193: np.arange(3)}
IN_DEPTH = ["DOMAIN: DEPTH"]


@pytest.fixture
def project(tmp_path):
    def write(version=2, keys="", rest="", words=None, text=(), window="start = 0.01\nend = 0.04"):
        write_bytes(tmp_path / "near.sgy", 3, LINES | (words or {}), text=text)
        write_bytes(tmp_path / "vp.sgy", 3, LINES, text=IN_DEPTH, values=np.full((3, 24), 2500))
        (tmp_path / "well.las").touch()
        (tmp_path / "project.toml").write_text(
            f'format = {version}\n[[stacks]]\nfile = "near.sgy"\nangles = 10\n{keys}\n'
            f'[window]\n{window}\n[[wells]]\nfile = "well.las"\n{rest}'
        )
        return read_project(tmp_path / "project.toml")

    return write


def test_a_stack_in_depth_is_refused_unless_it_is_declared_as_time(project):
    with pytest.raises(InputError, match=r'stacks\[1\].*in depth.*domain = "time"'):
        Survey(project(text=IN_DEPTH))
    assert Survey(project(keys='domain = "time"', text=IN_DEPTH)).dt == 0.002
    with pytest.warns(InputWarning, match="in depth"):
        Survey(project(1, text=IN_DEPTH))


def test_velocities_and_backgrounds_in_depth_are_refused(project):
    cubes = '[prior]\nbackground = { vp = "vp.sgy", vs = "vp.sgy", rho = "vp.sgy" }'
    read = project(rest=cubes)
    with pytest.raises(InputError, match="in depth"):
        _Cube("vp", read.prior.background, Survey(read))
    read = project(rest='[velocities]\nfile = "vp.sgy"\nkind = "interval"')
    with pytest.raises(InputError, match="in depth"):
        read_velocities(read.velocities, Survey(read), np.array([0, 0.04]))


def test_format_1_keeps_its_start_and_is_told_of_a_lag(project):
    words = {105: ("i2", -6)}
    assert Survey(project(words=words)).record[0] == 0.006
    assert Survey(project(words=words, keys="start_time = 0.002")).record[0] == 0.002
    with pytest.warns(InputWarning, match="starts at 0.006 s, but format 1"):
        assert Survey(project(1, words=words)).record[0] == 0
    with pytest.warns(InputWarning, match="unless you set start_time"):
        Survey(project(words={105: ("i2", 900)}))


@given(st.integers(0, 60_000), st.sampled_from([250, 500, 1000, 2000, 2500, 4000]))
def test_results_start_on_a_whole_millisecond_and_cover_the_window(tenths, interval):
    times = tenths / 1e4 + interval / 1e6 * np.arange(9)
    axis = true_times(times, np.zeros(1))
    assert axis[0] * 1000 == pytest.approx(round(axis[0] * 1000), abs=1e-6)
    # No sample moves, unless the axis would have to be over eight times as fine.
    is_exact = 8 * np.gcd.reduce([100 * tenths, interval, 1000]) >= interval
    assert np.abs(axis - times[:, None]).min(axis=1).max() < (1e-9 if is_exact else 5.01e-4)


def test_a_conditioned_stack_is_padded_to_a_whole_millisecond(project, tmp_path):
    words = {109: ("i2", 25), 215: ("i2", -10), 169: ("i2", 4)}
    read = project(words=words, keys="dt = 0.0005", window="start = 0.004\nend = 0.012")
    write_stacks(read, Survey(read), [tmp_path / "out.sgy"], lambda _: None)
    theirs, ours = Segy(tmp_path / "near.sgy", dt=0.0005), Segy(tmp_path / "out.sgy")
    assert_allclose(ours.times, np.r_[0.002, theirs.times])
    assert_allclose(ours.read(range(3)), np.pad(theirs.read(range(3)), ((0, 0), (1, 0))))
