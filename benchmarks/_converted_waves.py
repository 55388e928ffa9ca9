"""Are joint PP and PS intervals honest, and what do the PS stacks add to PP alone?

The earths are drawn from the prior of the frozen problem stacks-snr6, whose three PP stacks gain
two PS stacks. Those have a wavelet of two thirds the frequency, half the ratio of signal to noise,
and noise that is correlated between them and in time.
"""

import numpy as np
import xarray as xr
from _figures import parser_for, report
from _problems import SHARED, load_problem

import jaxava as ja
from jaxava.priors import ExponentialCorrelation

QUANTITIES = "vp", "vs", "rho"
# One gather's coverage varies by about 0.07, so that of so many has a standard error of 0.008.
GATHERS = 80
PS_ANGLES, PS_FREQUENCY, PS_SIGNAL_TO_NOISE = [(15, 25), (25, 40)], 20, 3
# Pooled figures need little precision from each gather, so the chains stop early.
SAMPLING = {"ess": 100, "rhat": 1.1, "progress": False}


def models() -> tuple[ja.IntervalModel, ja.IntervalModel]:
    """With the PP stacks alone, and with the PS stacks too."""
    pp, _ = load_problem(SHARED / "problems/stacks-snr6.json")
    stacks, converted = len(pp.seismic.angles), len(PS_ANGLES)
    seismic = ja.Convolution(
        [*pp.seismic.wavelets] * stacks + [ja.ricker(PS_FREQUENCY)] * converted,
        angles=[*pp.seismic.angle_ranges, *PS_ANGLES],
        waves=["pp"] * stacks + ["ps"] * converted,
        times=pp.seismic.times,
        model_times=pp.times,
    )
    silent = ja.IntervalModel(pp.prior, seismic, ja.Noise(1e-9))
    signal = np.array([silent.simulate(seed=10_000 + n).gather[stacks:] for n in range(50)])
    ps_noise = ja.Noise(
        np.sqrt(signal.var(axis=(0, 2)) / PS_SIGNAL_TO_NOISE),
        stack_correlation=0.3,
        time_correlation=ExponentialCorrelation(0.004),
    )
    noise = ja.Noise.joined([ja.Noise(np.repeat(pp.noise.std, stacks)), ps_noise])
    return pp, ja.IntervalModel(pp.prior, seismic, noise)


def scored(model: ja.IntervalModel, truths: list) -> xr.Dataset:
    """Each earth's scores, by mcmc from as many of its stacks as the model has."""
    gathers = [truth.gather[: model.gather_shape[0]] for truth in truths]
    result = ja.invert(model, gathers, **SAMPLING)
    scores = [result.trace(index).score(truth) for index, truth in enumerate(truths)]
    return xr.concat(scores, "trace").assign(converged=result.summary["converged"])


def converted_waves(gathers: int = GATHERS) -> dict[str, float]:
    """A gain is the share by which PS lowers the RMS error of the posterior mean."""
    pp, joint = models()
    truths = [joint.simulate(seed=seed) for seed in range(gathers)]
    alone, both = (scored(model, truths).sel(quantity=list(QUANTITIES)) for model in (pp, joint))
    coverage = both["coverage80"].mean("trace")
    before, after = (np.sqrt((x["rms_error"] ** 2).mean("trace")) for x in (alone, both))
    figures = {
        "ps_coverage80_error": abs(coverage - 0.8).max(),
        "ps_coverage80_standard_error": both["coverage80"].std("trace", ddof=1).max()
        / gathers**0.5,
        "ps_converged_share": both["converged"].mean(),
        "ps_brier": both["brier"].mean(),
        "ps_brier_of_pp_alone": alone["brier"].mean(),
    }
    for name in QUANTITIES:
        figures[f"ps_coverage80_{name}"] = coverage.sel(quantity=name)
        figures[f"ps_gain_{name}"] = (1 - after / before).sel(quantity=name)
    return {name: float(value) for name, value in figures.items()}


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--gathers", type=int, default=GATHERS)
    arguments = parser.parse_args()
    report(converted_waves(arguments.gathers), arguments.json)
