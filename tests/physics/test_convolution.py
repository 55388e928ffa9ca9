import jax
import numpy as np
import pytest
from bruges import filters
from scipy.signal import hilbert

from jaxava._errors import InputError
from jaxava.physics import Convolution, Wavelet, ormsby, ricker, zoeppritz_pp

pytestmark = pytest.mark.usefixtures("x64")

TIMES = np.arange(-0.5, 0.5, 0.001)
SHALE, SAND, SALT = (2400, 1000, 2250), (2700, 1500, 2150), (4800, 2700, 2150)


def ricker_formula(times, frequency):
    square = (np.pi * frequency * times) ** 2
    return (1 - 2 * square) * np.exp(-square)


def step(seismic, upper, lower, time):
    """The stacks of one interface, just above the model sample at `time`."""
    below = seismic.model_times > time - 1e-9
    return seismic(*np.where(below, np.array(lower)[:, None], np.array(upper)[:, None]))


def test_ricker_is_exact_between_its_samples():
    np.testing.assert_allclose(ricker(31.0)(TIMES), ricker_formula(TIMES, 31), atol=1e-12)


@pytest.mark.parametrize("degrees", [30, 90, -120])
def test_phase_turns_as_in_bruges(degrees):
    expected = filters.rotate_phase(ricker_formula(TIMES, 30), degrees, degrees=True)
    np.testing.assert_allclose(ricker(30, phase=degrees)(TIMES), expected, atol=1e-4)


def test_a_wavelet_is_the_same_compiled_or_not():
    wavelet, times = ricker(30.0, phase=40.0), np.linspace(-0.1, 0.1, 57).reshape(3, 19)
    plain, compiled = wavelet.analytic(times), jax.jit(Wavelet.analytic)(wavelet, times)
    assert plain.dtype == compiled.dtype
    np.testing.assert_allclose(plain, compiled, atol=1e-5)


def test_ormsby_has_a_trapezium_for_a_spectrum():
    wavelet = np.asarray(ormsby([5, 15, 50, 70], length=0.9)(TIMES))
    spectrum = np.abs(np.fft.rfft(wavelet))
    expected = np.interp(np.fft.rfftfreq(TIMES.size, 0.001), [5, 15, 50, 70], [0, 1, 1, 0])
    np.testing.assert_allclose(spectrum / spectrum[30], expected, atol=0.03)
    assert wavelet.max() == pytest.approx(1)


def test_a_sampled_wavelet_keeps_its_time_zero_on_another_grid():
    coarse = np.arange(-0.06, 0.1, 0.004)
    wavelet = Wavelet(ricker_formula(coarse - 0.01, 25), dt=0.004, start=-0.06)
    np.testing.assert_allclose(wavelet(TIMES), ricker_formula(TIMES - 0.01, 25), atol=1e-6)


def test_an_interface_lies_midway_between_model_samples():
    seismic = Convolution(ricker(30), angles=[0, 25], times=2 + np.arange(40) * 0.004)
    seismic = seismic._at_model_dt(0.001)
    coefficients = np.array(zoeppritz_pp(*SHALE, *SAND, [[0], [25]])).real
    expected = coefficients * ricker_formula(seismic.times - 2.0795, 30)
    np.testing.assert_allclose(step(seismic, SHALE, SAND, 2.08), expected, atol=1e-9)


def test_a_post_critical_coefficient_multiplies_the_positive_frequencies():
    seismic = Convolution(ricker(30), angles=[35], times=TIMES, model_times=[-0.001, 0.001])
    coefficient = complex(zoeppritz_pp(*SHALE, *SALT, 35))
    expected = (coefficient * hilbert(ricker_formula(TIMES, 30))).real
    assert abs(coefficient.imag) > 0.1
    np.testing.assert_allclose(step(seismic, SHALE, SALT, 0.0)[0], expected, atol=1e-4)

    # Compiled and batched, it takes another path, which one post-critical member must switch.
    pairs = np.array([[SHALE, SAND], [SHALE, SALT]], float).transpose(2, 0, 1)
    batched = jax.jit(jax.vmap(seismic))
    for members in [0, 0], [0, 1]:
        singly = [seismic(*pairs[:, member]) for member in members]
        np.testing.assert_allclose(batched(*pairs[:, members]), singly, atol=1e-12)


def test_each_stack_has_its_own_range_wavelet_and_scale():
    seismic = Convolution(
        [ricker(40), ricker(20)],
        angles=[10, (18, 42)],
        times=TIMES,
        model_times=[-0.001, 0.001],
        scale=[2, -3],
    )
    near = 2 * complex(zoeppritz_pp(*SHALE, *SAND, 10)).real * ricker_formula(TIMES, 40)
    angles = np.arange(18.005, 42, 0.01)
    far = -3 * np.real(zoeppritz_pp(*SHALE, *SAND, angles)).mean() * ricker_formula(TIMES, 20)
    np.testing.assert_allclose(step(seismic, SHALE, SAND, 0.0), [near, far], atol=1e-6)


def test_the_padding_holds_every_interface_that_reaches_the_window():
    delayed = Wavelet(ricker_formula(np.arange(-30, 31) * 0.002, 25), dt=0.002, start=-0.04)
    seismic = Convolution(delayed, angles=[0], times=1 + np.arange(20) * 0.004)
    above, below = seismic.model_times[[0, -1]]
    lags = np.arange(0, 0.1, 0.001)
    assert np.abs(delayed(seismic.times[0] - above + lags)).max() < 0.011
    assert np.abs(delayed(seismic.times[-1] - below - lags)).max() < 0.011
    assert seismic.times[0] - above > below - seismic.times[-1]


def test_stacks_are_differentiable_in_the_wavelet():
    def energy(frequency):
        grid = np.arange(-10, 11) * 0.002
        seismic = Convolution(ricker(frequency), angles=[20], times=grid, model_times=grid)
        return (step(seismic, SHALE, SAND, 0.0) ** 2).sum()

    slope = (energy(30.001) - energy(29.999)) / 0.002
    assert float(jax.grad(energy)(30.0)) == pytest.approx(float(slope), rel=1e-6)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"angles": [0.1, 0.5]}, "radians"),
        ({"angles": [(30, 18)]}, "ranges rising"),
        ({"angles": [95]}, "90 degrees"),
        ({"angles": []}, "for each stack"),
        ({"times": np.arange(50) * 4.0}, "milliseconds"),
        ({"times": [0, 0.002, 0.006]}, "even steps"),
        ({"scale": [1, 2, 3]}, "3 scales for 2 stacks"),
        ({"model_times": [5.0, 5.002]}, "do not overlap"),
    ],
)
def test_refuses_by_name(options, message):
    with pytest.raises(InputError, match=message):
        Convolution(ricker(30), **{"angles": [10, 20], "times": TIMES, **options})
