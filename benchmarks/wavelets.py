"""Wavelets and noise from one well: mixed phase, S/N 4, 400 ms of log at 2 ms, three stacks.

The logs are beds of shale and sand of random thickness, with correlated variation within them, so
their reflectivity is blue and far from Gaussian. The earth goes on beyond the logs. Each seed has
its own wavelets, polarity, scales and error of the well's clock, and none is told to the tie.
The plain figures are for white noise. The `coloured` ones are for noise in the wavelet's band and
shared between stacks, of which 400 ms hold so few independent samples that even the exact noise
series misses its own standard deviation by `sampling_error`.
"""

import time
import warnings

import numpy as np
from _figures import parser_for, report
from scipy import signal

from jaxava import Convolution, InputWarning, Well
from jaxava.models import tie_wells
from jaxava.physics import Wavelet

DT, LOG_DT, SIGNAL_TO_NOISE = 0.002, 0.0005, 4
ANGLES = [(5, 15), (15, 25), (25, 35)]
TIMES = 2.0 + DT * np.arange(200)
EARTH = 1.8 + LOG_DT * np.arange(1600)
LAGS = DT * np.arange(-100, 101)


def earth(random: np.random.Generator) -> np.ndarray:
    """Vp, Vs and density: shale, brine sand and gas sand, in beds of 10 ms on average."""
    means = np.log([[2750, 1250, 2340], [3000, 1600, 2230], [2550, 1650, 2030]])
    bed = np.cumsum(random.random(len(EARTH)) < LOG_DT / 0.01)
    facies = random.choice(3, bed[-1] + 1, p=[0.55, 0.35, 0.1])[bed]
    mixing = np.linalg.cholesky([[1, 0.8, 0.3], [0.8, 1, 0.25], [0.3, 0.25, 1]])
    memory = np.exp(-LOG_DT / 0.004)
    white = mixing @ random.standard_normal((3, len(EARTH)))
    within = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)
    return np.exp(means[facies].T + np.array([[0.04], [0.06], [0.015]]) * within)


def mixed_phase(random: np.random.Generator) -> list[Wavelet]:
    """Band-pass wavelets that lose high frequencies with angle, with their envelope's peak at 0.

    The phase is a constant, which changes with angle, plus 30 to 70% of the minimum phase.
    """
    low, high = random.uniform(6, 12), random.uniform(45, 65)
    constant, turn, share = random.uniform(-60, 60), random.uniform(-8, 8), random.uniform(0.3, 0.7)
    wavelets = []
    for stack in range(len(ANGLES)):
        band = signal.butter(4, [low, high * (1 - 0.1 * stack)], "bandpass", fs=1 / DT)
        response = signal.freqz(*band, np.fft.rfftfreq(2048, DT)[1:-1], fs=1 / DT)[1]
        phase = share * np.unwrap(np.angle(response)) + np.deg2rad(constant + turn * stack)
        samples = np.fft.fftshift(np.fft.irfft(np.pad(np.abs(response) * np.exp(1j * phase), 1)))
        peak = np.abs(signal.hilbert(samples)).argmax()
        kept = samples[peak - 75 : peak + 76] * signal.windows.tukey(151, 0.3)
        wavelets.append(Wavelet(kept / np.abs(kept).max(), dt=DT))
    return wavelets


def one_case(seed: int, coloured: bool) -> tuple[float, ...]:
    """Of the worst stack: the wavelet's correlation, and the errors of noise and gain."""
    random = np.random.default_rng(seed)
    vp, vs, rho = earth(random)
    wavelets, shift = mixed_phase(random), random.uniform(-0.01, 0.01)
    scale = random.choice([-1, 1]) * random.uniform(5000, 15000, len(ANGLES))
    seismic = Convolution(wavelets, angles=ANGLES, times=TIMES, model_times=EARTH, scale=scale)
    clean = np.asarray(seismic(vp, vs, rho), float)
    noise = random.standard_normal((len(ANGLES), len(TIMES) + 150))
    if coloured:
        shared = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(range(3), range(3))))
        kernels = np.array([wavelet.amplitudes for wavelet in wavelets], float)
        kernels /= np.linalg.norm(kernels, axis=1, keepdims=True)
        noise = signal.fftconvolve(shared @ noise, kernels, "valid", axes=1)
    std = np.sqrt(clean.var(axis=1) / SIGNAL_TO_NOISE)
    gather = clean + std[:, None] * noise[:, : len(TIMES)]

    logged = (TIMES[0] <= EARTH) & (TIMES[-1] + DT > EARTH)
    well = Well(vp=vp[logged], vs=vs[logged], rho=rho[logged], times=EARTH[logged] - shift)
    tie = tie_wells(well, gather, angles=ANGLES, times=TIMES)

    # Only the sum of a wavelet's delay and the well's shift can be known, so each side has its own
    # shift. No lag or sign is searched for.
    true = scale[:, None] * np.array([x(LAGS - shift) for x in wavelets])
    found = tie.scale[:, None] * np.array([x(LAGS - tie.shifts[0]) for x in tie.wavelets])
    sizes = np.linalg.norm([true, found], axis=2)
    return (
        ((true * found).sum(axis=1) / sizes.prod(axis=0)).min(),
        np.abs(tie.noise.std / std - 1).max(),
        np.abs(noise[:, : len(TIMES)].std(axis=1) - 1).max(),
        np.abs(sizes[1] / sizes[0] - 1).max(),
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    figures, start = {}, time.perf_counter()
    for suffix in "", "_coloured":
        cases = np.array([one_case(seed, bool(suffix)) for seed in range(arguments.seeds)])
        keys = "wavelet_correlation", "noise_error", "sampling_error", "gain_error"
        figures |= {key + suffix: x for key, x in zip(keys, np.median(cases, 0), strict=True)}
        figures[f"lowest_correlation{suffix}"] = cases[:, 0].min()
    report(figures | {"seconds": time.perf_counter() - start}, arguments.json)


if __name__ == "__main__":
    main()
