"""The tie of PS stacks, beside PP stacks and alone."""

import numpy as np
import pytest
from scipy import signal

from jaxava import Convolution, InputError, Well, ricker
from jaxava.models import tie_wells
from jaxava.plots import plot_tie, plot_wavelets

TIMES, EARTH = 2 + 0.004 * np.arange(130), 1.8005 + 0.001 * np.arange(900)
ANGLES, WAVES = [10, 30, (15, 25), 30], ["pp", "pp", "ps", "ps"]
WAVELETS = [ricker(32)] * 2 + [ricker(18, phase=-35)] * 2
SCALE = np.array([900.0, 1100, -40, -50])
SHIFT, LAGS = 0.008, 0.002 * np.arange(-60, 61)


@pytest.fixture(scope="module")
def survey():
    """A well whose clock is early, and its gather: PP noise is white, and PS noise smooth."""
    rng = np.random.default_rng(0)
    wiggles = signal.lfilter([1], [1, -0.85], rng.normal(size=(3, len(EARTH))))
    vp = 3000 * np.exp(0.03 * wiggles[0])
    vs, rho = vp / 2 * np.exp(0.02 * wiggles[1]), 2300 * np.exp(0.01 * wiggles[2])
    seismic = Convolution(
        WAVELETS, angles=ANGLES, waves=WAVES, times=TIMES, model_times=EARTH, scale=SCALE
    )
    clean = np.asarray(seismic(vp, vs, rho), float)
    noise = rng.normal(size=clean.shape)
    noise[2:] = signal.lfilter([1], [1, -0.7], noise[2:])
    noise *= (clean.std(axis=1) / noise.std(axis=1) / 3)[:, None]
    return Well(vp=vp, vs=vs, rho=rho, times=EARTH - SHIFT), clean, noise


def tie(well, gather, rows=slice(None), **options):
    stacks = {"angles": ANGLES[rows], "waves": WAVES[rows]}
    return tie_wells(well, gather[rows], times=TIMES, **stacks, **options)


@pytest.mark.parametrize("rows", [slice(None), slice(2, None)])
def test_without_noise_the_synthetic_is_the_forward_models(survey, rows):
    well, clean, _ = survey
    found = tie(well, clean, rows, wavelet=WAVELETS[rows])
    assert found.shifts == pytest.approx([SHIFT])
    np.testing.assert_allclose(found.scale, SCALE[rows], rtol=2e-3)
    errors = (found.fits[0]["predicted"] - clean[rows]).std("data_time")
    assert (errors < 0.01 * clean[rows].std(axis=1)).all()


def test_ps_stacks_have_their_own_wavelets_polarity_and_noise(survey):
    well, clean, noise = survey
    found = tie(well, clean + noise)
    true = SCALE[:, None] * np.array([x(LAGS - SHIFT) for x in WAVELETS])
    shapes = found.scale[:, None] * np.array([x(LAGS - found.shifts[0]) for x in found.wavelets])
    assert (np.linalg.norm(shapes - true, axis=1) < 0.3 * np.linalg.norm(true, axis=1)).all()
    assert float(found.summary["ps_phase"]) == pytest.approx(-35, abs=20)
    np.testing.assert_allclose(found.noise.std, noise.std(axis=1), rtol=0.2)
    assert not found.noise.stack_correlation[:2, 2:].any()
    pp, ps = (colour(0.004) for colour in found.noise.time_correlation)
    assert abs(pp) < 0.25 and ps == pytest.approx(0.7, abs=0.2)

    alone = tie(well, clean + noise, slice(2))
    np.testing.assert_array_equal(found.scale[:2], alone.scale)
    assert "wave" not in alone.summary.coords
    titles = [axes.get_title() for axes in plot_tie(found.fits[0]).axes]
    assert [x[:6] for x in titles if x] == ["PP 10°", "PP 30°", "PS 20°", "PS 30°"]
    assert plot_wavelets(found.summary).axes[1].get_legend().texts[-1].get_text() == "PS 30°"


def test_one_waves_wavelets_may_be_stated_and_its_mute_leaves_the_other_whole(survey):
    well, clean, noise = survey
    gather = clean + noise
    gather[2:, :30] = np.nan
    found = tie(well, gather, wavelet=[*WAVELETS[:2], None, None], ps_polarity="reversed")
    assert found.wavelets[0] is WAVELETS[0] and (found.scale[2:] < 0).all()
    assert found.fits[0]["predicted"].count("data_time").to_numpy().tolist() == [130, 130, 100, 100]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"wavelet": [*WAVELETS[:3], None]}, "each of the PS stacks"),
        ({"wavelet": [*WAVELETS[:2], None, None], "scale": SCALE}, "wavelets of their own"),
        ({"ps_polarity": "seg"}, "ps_polarity is"),
        ({"wavelet": WAVELETS, "ps_polarity": "normal"}, r"stacks\[3\] .* polarity"),
    ],
)
def test_refusals(survey, options, message):
    with pytest.raises(InputError, match=message):
        tie(*survey[:2], **options)
