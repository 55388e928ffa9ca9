"""Wavelets, scales and noise from wells, against a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats

from jaxava import Convolution, InputError, InputWarning, Well, ricker
from jaxava.models import statistical_wavelet, tie_wells
from jaxava.models._tie._colour import BandCorrelation, StackNoise, fit_colour
from jaxava.models._tie._fit import Regression, Rows

DT, ANGLES = 0.004, [(5, 15), 30]
TIMES = 2 + DT * np.arange(100)
EARTH = 1.8005 + 0.001 * np.arange(800)
LAGS = 0.002 * np.arange(-60, 61)
SCALE = np.array([-900.0, -1400.0])


def survey(seed, wavelet, *, shift=0.0, ratio=4.0, logged=(1.8, 2.6), strength=1.0):
    """A well whose clock is early by `shift`, its gather, and the noise's level."""
    rng = np.random.default_rng(seed)
    wiggles = signal.lfilter([1], [1, -0.85], rng.normal(size=(3, len(EARTH))))
    vp = 3000 * np.exp(0.03 * strength * wiggles[0])
    vs, rho = vp / 2 * np.exp(0.02 * wiggles[1]), 2300 * np.exp(0.01 * wiggles[2])
    seismic = Convolution(wavelet, angles=ANGLES, times=TIMES, model_times=EARTH, scale=SCALE)
    clean = np.asarray(seismic(vp, vs, rho), float)
    std = clean.std(axis=1) / ratio**0.5
    kept = np.flatnonzero((logged[0] < EARTH) & (logged[1] > EARTH))
    well = Well(vp=vp[kept], vs=vs[kept], rho=rho[kept], times=EARTH[kept] - shift)
    return well, clean + std[:, None] * rng.normal(size=clean.shape), std


def tie(wells, gathers, **options):
    return tie_wells(wells, gathers, angles=ANGLES, times=TIMES, **options)


def error_of(found, wavelet, shift):
    """Relative RMS error of each stack's scaled and shifted wavelet."""
    true = SCALE[:, None] * np.asarray(wavelet(LAGS - shift))
    shapes = np.array([x(LAGS - found.shifts[0]) for x in found.wavelets])
    return np.linalg.norm(found.scale[:, None] * shapes - true, axis=1) / np.linalg.norm(
        true, axis=1
    )


@pytest.mark.parametrize("strength", [1, 10])
def test_without_noise_the_synthetic_is_the_forward_models(strength):
    # At the greater strength some interfaces are past their critical angle.
    wavelet = ricker(30, phase=50)
    well, gather, _ = survey(0, wavelet, shift=-0.007, ratio=1e12, strength=strength)
    assert ((well.vp[1:] / well.vp[:-1])[200:600].max() > 2) == (strength > 1)
    found = tie(well, gather, wavelet=wavelet)
    assert found.shifts == pytest.approx([-0.007])
    np.testing.assert_allclose(found.scale, SCALE, rtol=2e-3)
    np.testing.assert_allclose(found.fits[0]["predicted"], gather, atol=0.01 * gather.std())


def test_two_wells_share_a_rotated_wavelet_and_keep_their_own_shifts():
    wavelet, shifts = ricker(28, phase=40), [0.009, -0.012]
    wells, gathers, _ = zip(
        *(survey(k, wavelet, shift=x) for k, x in enumerate(shifts)), strict=True
    )
    found = tie(wells, list(gathers))
    assert np.diff(found.shifts) == pytest.approx(np.diff(shifts), abs=1.1e-3)
    assert (found.scale < 0).all() and float(found.summary["phase"]) == pytest.approx(40, abs=20)
    assert error_of(found, wavelet, shifts[0]).max() < 0.2


@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_short_log_is_not_overfitted():
    wavelet, levels, gaps = ricker(28, phase=-30), [], []
    for seed in range(10):
        well, gather, std = survey(seed, wavelet, logged=(2.1, 2.27))
        found = tie(well, gather)
        fit = found.fits[0]
        levels += list(found.noise.std / std)
        gaps.append(float((fit["correlation"] - fit["held_out_correlation"]).mean()))
        assert found.summary["degrees_of_freedom"] < 0.35 * 2 * fit["samples"]
    assert abs(np.mean(levels) - 1) < 3 * stats.sem(levels) < 0.12
    assert np.mean(gaps) > 0


@pytest.mark.filterwarnings("ignore:.*(polarity|phase|largest shift)")
def test_a_well_from_elsewhere_is_called_poor():
    wavelet = ricker(28)
    with pytest.warns(InputWarning, match="ties poorly"):
        tie(survey(1, wavelet)[0], survey(2, wavelet)[1][[0, 0]])


def test_missing_shear_is_tied_only_on_request():
    well, gather, _ = survey(0, ricker(28))
    vs = np.where(well.times > 2.2, well.vs, np.nan)
    short = Well(vp=well.vp, vs=vs, rho=well.rho, times=well.times)
    plain, longer = (
        tie(short, gather, wavelet=ricker(28), predict_vs=x).fits[0] for x in (False, True)
    )
    assert plain["predicted"].sel(data_time=slice(2.21)).isnull().all()
    assert longer["predicted"].notnull().all() and longer["predicts_vs"]
    assert longer["correlation"][0] > 0.85


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scale": 5.0}, "belongs to a wavelet"),
        ({"polarity": "seg"}, "polarity is"),
        ({"max_shift": 24}, "in seconds"),
        ({"length": 200}, "in seconds"),
        ({"polarity": "normal", "max_shift": 0, "wavelet": ricker(28)}, "opposite polarity"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        tie(*survey(0, ricker(28))[:2], **options)


@given(st.integers(0, 10**6), st.integers(1, 3), st.floats(0, 0.9))
def test_the_regression_is_the_dense_gaussian(seed, stacks, across):
    rng = np.random.default_rng(seed)
    used = np.r_[True, rng.random(11) < 0.7]
    count = int(used.sum())
    rows = Rows(rng.normal(size=(stacks, count, 3)), rng.normal(size=(stacks, count)), used)
    colours = [BandCorrelation(0.01, 20 + 10 * k, nugget=0.2) for k in range(stacks)]
    noise = StackNoise(rng.uniform(0.5, 2, stacks), colours, across, DT)
    factor, centre = rng.normal(size=(stacks, 3, 4)), rng.normal(size=(stacks, 3))

    roots = [np.linalg.cholesky(c.matrix(DT * np.flatnonzero(used))) for c in colours]
    root = linalg.block_diag(*(noise.std[:, None, None] * np.array(roots)))
    plain = root @ np.kron(linalg.toeplitz(across ** np.arange(stacks)), np.eye(count)) @ root.T
    design, flat, data = linalg.block_diag(*rows.design), factor.reshape(-1, 4), rows.data.ravel()
    prior = flat @ flat.T
    whole = plain + design @ prior @ design.T
    gain = prior @ design.T @ np.linalg.inv(whole)

    regression = Regression([rows], noise)
    mean, spread, freedom = regression.posterior(centre, factor)
    densities = [stats.multivariate_normal(cov=x).logpdf(data) for x in (whole, plain)]
    assert regression.log_evidence(factor) == pytest.approx(densities[0] - densities[1])
    expected = centre.ravel() + gain @ (data - design @ centre.ravel())
    np.testing.assert_allclose(mean.ravel(), expected, atol=1e-8)
    spread = spread.reshape(-1, 4)
    np.testing.assert_allclose(spread @ spread.T, prior - gain @ design @ prior, atol=1e-8)
    assert freedom == pytest.approx(np.trace(design @ gain))


def test_the_colour_of_noise_is_found_through_gaps():
    rng, true = np.random.default_rng(0), BandCorrelation(0.015, 30, nugget=0.2)
    used = np.arange(100) % 25 < 20
    series = np.linalg.cholesky(true.matrix(TIMES[used])) @ rng.normal(size=(80, 200)) / 200**0.5
    lags = DT * np.arange(8)
    np.testing.assert_allclose(fit_colour([series[None]], [used], DT)(lags), true(lags), atol=0.03)


def test_a_statistical_wavelet_takes_off_blueness_and_white_noise():
    rng, true = np.random.default_rng(0), np.asarray(ricker(25)(DT * np.arange(-30, 31)))
    traces = signal.fftconvolve(np.diff(rng.normal(size=(50, 300))), true[None], "valid", axes=1)
    traces += rng.normal(0, traces.std() / 3, traces.shape)
    traces[::2, :40] = np.nan
    blue, white = (statistical_wavelet(traces, dt=DT, blueness=x) for x in (2.0, 0.0))
    matches = [np.corrcoef(x(DT * np.arange(-30, 31)), true)[0, 1] for x in (blue, white)]
    assert matches[0] > 0.98 > matches[1]
