"""How often the tie stretches or moves a well that is right, and one that is wrong.

The earths and mixed-phase wavelets are those of `wavelets.py`, with 300 ms of data at 4 ms and
noise in the wavelet's band at S/N 4. The logs err by a third of their own variation. A line of 17
traces turns steadily from the well's earth into another, with which a trace four away correlates
at 0.7. A stretched well's velocities are 4% too high or too low, and a misplaced one is four
traces off.
"""

import time
import warnings
from contextlib import suppress

import numpy as np
from _figures import parser_for, report
from scipy import signal
from wavelets import ANGLES, EARTH, earth, mixed_phase

from jaxava import Convolution, InputError, InputWarning, Well
from jaxava.models import tie_wells

TIMES = 2.0 + 0.004 * np.arange(75)
TURNS = 0.2 * np.arange(-8, 9)[:, None, None]
RIGHT = len(TURNS) // 2
# The strain of the well's times, and the trace at which it is said to lie.
FAULTS = {"right": (0.0, RIGHT), "stretched": (0.04, RIGHT), "misplaced": (0.0, RIGHT + 4)}


def one_case(seed: int, strain: float, stated: int) -> dict[str, float]:
    """Errors are those of the well's times within the data, about their mean, and of the noise."""
    random = np.random.default_rng(seed)
    own, other, errors = (earth(random) for _ in range(3))
    wavelets = mixed_phase(random)
    seismic = Convolution(wavelets, angles=ANGLES, times=TIMES, model_times=EARTH)
    clean = np.cos(TURNS) * np.asarray(seismic(*own)) + np.sin(TURNS) * np.asarray(seismic(*other))
    kernels = np.array([[wavelet.amplitudes[::2] for wavelet in wavelets]], float)
    white = random.standard_normal((*clean.shape[:2], len(TIMES) + kernels.shape[2] - 1))
    noise = signal.fftconvolve(white, kernels, "valid", axes=2)
    gathers = clean + noise * clean[RIGHT].std() / noise.std() / 2

    vp, vs, rho = own * (errors / errors.mean(axis=1, keepdims=True)) ** (1 / 3)
    drift = random.choice([-strain, strain]) * (EARTH - TIMES.mean())
    well, stacks = Well(vp=vp, vs=vs, rho=rho, times=EARTH + drift), {"angles": ANGLES}
    others = np.delete(np.arange(len(gathers)), stated)
    inside, figures = (TIMES[0] < EARTH) & (TIMES[-1] > EARTH), {}
    for name, options in (
        ("rigid", {}),
        ("free", {"max_stretch": 0.05, "nearby": [gathers[others]]}),
    ):
        start = time.process_time()
        tie = tie_wells(well, gathers[stated], times=TIMES, **stacks, **options)
        figures[f"{name}_cpu_seconds"] = time.process_time() - start
        figures[f"{name}_time_error_ms"] = 1000 * (tie.times[0] - EARTH)[inside].std()
        figures[f"{name}_held_out"] = float(tie.fits[0]["held_out_correlation"].mean())
    trace = int(tie.fits[0]["trace"])
    return figures | {
        "share_stretched": "stretch" in tie.fits[0],
        "share_moved": trace >= 0,
        "traces_off": abs((stated if trace < 0 else others[trace]) - RIGHT),
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument(
        "--seeds", type=int, default=100, help="for a right well; 0.4 times for others"
    )
    arguments, figures = parser.parse_args(), {}
    warnings.simplefilter("ignore", InputWarning)
    for fault, (strain, stated) in FAULTS.items():
        cases = []
        for seed in range(arguments.seeds if fault == "right" else round(0.4 * arguments.seeds)):
            with suppress(InputError):
                cases.append(one_case(seed, strain, stated))
        figures[f"{fault}_wells_tied"] = len(cases)
        figures |= {f"{fault}_{key}": np.mean([x[key] for x in cases]) for key in cases[0]}
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
