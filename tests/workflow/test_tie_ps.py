"""A project's PS stacks: tied at a well, saved, planned, and without a well."""

import numpy as np
import pytest

from jaxava import Convolution, InputError, InputWarning, io, ricker
from jaxava.methods import Linear
from jaxava.models._internal import log_gather
from jaxava.workflow import tie_project
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._study._tie._planned import Plan

LAGS = 0.002 * np.arange(-40, 41)
PS_SCALE, PS_NOISE = -70.0, 0.5
UNTIED = "prior = false", "tie = false"


@pytest.fixture
def with_ps(edited, tmp_path):
    """Edits the demo, to which two reversed PS stacks of the crest's logs at 18 Hz are added."""
    logs = load_wells(read_project(edited()))[0].shifted(0.004).logs
    near, rng = io.Segy(tmp_path / "near.sgy"), np.random.default_rng(0)
    headers = {name: getattr(near, name) for name in ("inlines", "crosslines", "x", "y")}
    seismic = Convolution(ricker(18), angles=[20, 30], times=near.times, waves="ps", scale=PS_SCALE)
    tables = ""
    for angle, trace in zip((20, 30), log_gather(logs, seismic), strict=True):
        traces = trace + rng.normal(0, PS_NOISE, (len(near), len(trace)))
        io.write_segy(tmp_path / f"ps{angle}.sgy", traces, times=near.times, **headers)
        tables += f'[[stacks]]\nfile = "ps{angle}.sgy"\nangles = {angle}\nwave = "ps"\n\n'
    added = ("format = 1", "format = 2"), ("[wavelet]", tables + "[wavelet]")
    return lambda *changes, extra="": edited(*added, *changes, extra=extra)


def tie_of(path, plan=None):
    return prepare(read_project(path), Linear(), path, plan).tie


def likeness(wavelet, frequency):
    return np.corrcoef(wavelet(LAGS), ricker(frequency)(LAGS))[0, 1]


def test_a_well_ties_them_and_the_saved_tie_serves_a_run_and_a_plan(with_ps):
    path = with_ps()
    fresh = tie_project(path)
    assert (fresh.polarity, fresh.ps_polarity) == ("normal", "reversed")
    assert "The PS polarity is reversed" in str(fresh)
    assert "PS polarity is <b>reversed" in path.with_suffix(".tie.html").read_text(encoding="utf-8")
    assert likeness(fresh.wavelets[0], 30) > 0.999 and likeness(fresh.wavelets[-1], 18) > 0.95
    np.testing.assert_allclose(fresh.scale[3:], PS_SCALE, rtol=0.2)
    np.testing.assert_allclose(fresh.noise.std[3:], PS_NOISE, rtol=0.35)
    assert not fresh.noise.stack_correlation[:3, 3:].any()

    saved, planned = tie_of(path), tie_of(path, Plan())
    assert "saved in" in str(saved) and saved.summary.identical(fresh.summary)
    np.testing.assert_allclose(planned.noise.std, fresh.noise.std)
    assert planned.noise.time_correlation == fresh.noise.time_correlation
    sharper = tie_of(path, Plan(peak_frequency=45))
    assert likeness(sharper.wavelets[0], 45) > 0.999 and likeness(sharper.wavelets[-1], 27) > 0.97


@pytest.mark.slow
def test_neighbours_give_each_wave_its_own_noise(with_ps):
    noise = tie_of(with_ps(extra='[noise]\nsource = "neighbours"')).noise
    np.testing.assert_allclose(noise.std[3:], PS_NOISE, rtol=0.3)
    assert noise.stack_correlation[0, 1] and not noise.stack_correlation[:3, 3:].any()


def test_without_a_well_their_polarity_is_stated_and_their_spectrum_is_their_own(with_ps):
    polarity = '[tie]\npolarity = "normal"\n'
    with pytest.raises(InputError, match=r"stacks\[4\].*set tie\.ps_polarity"):
        tie_of(with_ps(UNTIED, extra=polarity))
    with pytest.warns(InputWarning, match="no well is tied"):
        tie = tie_of(with_ps(UNTIED, extra=polarity + 'ps_polarity = "reversed"'))
    assert np.sign(tie.scale).tolist() == [1, 1, 1, -1, -1]
    assert np.abs(np.log(tie.scale[3:] / PS_SCALE)).max() < np.log(2)
    assert likeness(tie.wavelets[-1], 18) > 0.85 > likeness(tie.wavelets[-1], 30)


@pytest.mark.slow
def test_a_plan_says_that_it_supposes_their_wavelet(with_ps):
    with pytest.warns(InputWarning, match="nothing gives the PS stacks a wavelet"):
        tie = tie_of(with_ps(), Plan())
    assert likeness(tie.wavelets[-1], 21) > 0.999
    pp, ps = (colour(0.008) for colour in tie.noise.time_correlation)
    assert ps > pp + 0.2


def test_a_ps_scale_answers_to_the_ps_polarity_alone(with_ps):
    scale = 'wave = "ps"', 'wave = "ps"\nscale = -70'
    assert read_project(with_ps(scale, extra='[tie]\npolarity = "normal"')).stacks[3].scale < 0
    with pytest.raises(InputError, match=r"tie\.ps_polarity contradicts"):
        read_project(with_ps(scale, extra='[tie]\nps_polarity = "normal"'))
