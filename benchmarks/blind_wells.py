"""`jaxava validate` on the four FORCE 2020 wells, with stacks made from their logs.

Logs under NLOD 2.0; facies by the FORCE 2020 interpreters (doi:10.5281/zenodo.4351156).
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from _figures import parser_for, report
from _problems import SHARED
from scipy import special, stats

import jaxava as ja
from jaxava.io import read_log, write_segy
from jaxava.models._interval._log_gather import log_gather
from jaxava.workflow import validate_project
from jaxava.workflow._inputs._project_wells import load_wells
from jaxava.workflow._project._reading import read_project

ANGLES = (8, 20, 32)
TIMES = 2 + 0.004 * np.arange(86)
SIGNAL_TO_NOISE = 4
CURVES = ["vp", "vs", "rho"]
PROJECT = f"""
credit = "Data: FORCE 2020, NLOD 2.0."
wavelet = {{ ricker = 30 }}
window = {{ start = {TIMES[0]:.3f}, end = {TIMES[-1]:.3f} }}
inversion.mcmc = {{ rhat = 1.05, ess = 100, max_iterations = 6000 }}

# Classes of a few samples join their like; anhydrite, which has none, is left unknown.
[facies]
curve = "FORCE_2020_LITHOFACIES_LITHOLOGY"
names.30000 = "sandstone"
names.65030 = "sandstone"
names.65000 = "shale"
names.80000 = "marl"
names.70000 = "carbonate"
names.70032 = "carbonate"
names.74000 = "carbonate"
"""


def write_project(folder: Path, prior: str) -> Path:
    """Each well's logs start at the top of the window, at a trace of their own."""
    text = PROJECT + f"[prior]\n{prior}\n"
    for number, file in enumerate(sorted((SHARED / "data/force2020").glob("*.las")), 1):
        log = read_log(file)
        hole = np.column_stack([log.depth, -log.curve("z_loc"), 0 * log.depth, 0 * log.depth])
        hole = hole[np.isfinite(hole).all(axis=1)][::100]
        hole[:, 1] += hole[0, 0] - hole[0, 1]
        np.savetxt(folder / f"{number}.dev", hole, "%.2f", header="MD TVD DX DY", comments="")
        top = log.depth[np.isfinite(log.vp + log.vs + log.rho)][0]
        text += (
            f"[[wells]]\nfile = '{file}'\ndeviation = '{number}.dev'\ninline = 1\n"
            f"crossline = {number}\nanchor = {{ md = {top}, time = 2.0 }}\n"
            "tie = false\ndespike = false\n"
        )

    def with_stacks(noise: np.ndarray) -> Path:
        stacks = "".join(
            f"[[stacks]]\nfile = '{angle}.sgy'\nangles = {angle}\nscale = 1\nnoise = {std}\n"
            for angle, std in zip(ANGLES, noise, strict=True)
        )
        (folder / "project.toml").write_text(text + stacks)
        return folder / "project.toml"

    for angle in ANGLES:
        (folder / f"{angle}.sgy").touch()
    wells = [well.logs for well in load_wells(read_project(with_stacks(np.ones(3))))]
    seismic = ja.Convolution(ja.ricker(30), angles=ANGLES, times=TIMES)
    signal = np.array([log_gather(well, seismic) for well in wells])
    logged = np.array([[well.times[well.usable][-1] >= TIMES] for well in wells])
    noise = signal.std(axis=(0, 2), where=logged) / SIGNAL_TO_NOISE**0.5
    # Zeros at the end of a trace are a mute.
    data = logged * (signal + np.random.default_rng(0).normal(0, noise[:, None], signal.shape))
    for angle, stack in zip(ANGLES, data.swapaxes(0, 1), strict=True):
        along = 1 + np.arange(len(wells))
        places = {"inlines": 1 + 0 * along, "crosslines": along, "x": 25 * along, "y": 0 * along}
        write_segy(folder / f"{angle}.sgy", stack, times=TIMES, **places)
    return with_stacks(noise)


def classified_brier(cases: dict) -> float:
    """Of the linear estimate, classified by Bayes' rule with the other wells' facies."""
    squares = []
    for ((model, result, logs),) in cases.values():
        window = result.summary.sel(time=slice(TIMES[0] - 1e-4, TIMES[-1] + 1e-4))
        estimate = np.log([window[f"{name}_p50"] for name in CURVES]).T
        means, covariances = model.prior.moments()
        trend = 0 if model.prior.trend is None else model.prior.trend(window["time"]).mT
        pairs = zip(estimate - means[:, None] - trend, covariances, strict=True)
        densities = [stats.multivariate_normal.logpdf(x, cov=spread) for x, spread in pairs]
        probability = special.softmax(np.transpose(densities) + np.log(model.prior.proportions), 1)
        facies = logs.upscale(window["time"].to_numpy()).facies
        actual = facies[:, None] == np.array(model.prior.facies)
        squares.append((((probability - actual) ** 2).sum(axis=1) + ~actual.any(1))[facies != ""])
    return float(np.concatenate(squares).mean())


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--method", default="mixture", help="mcmc takes minutes a well")
    parser.add_argument("--prior", default="", help="a line for the project's [prior]")
    parser.add_argument("--out", type=Path, help="a folder in which to keep the report")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, start = Path(scratch), time.perf_counter()
        project = write_project(folder, arguments.prior)
        out = arguments.out or folder / "run"
        found = validate_project(project, out=out, method=arguments.method, overwrite=True)
        linear = validate_project(project, out=folder / "linear", method="linear")
    if len(found.cases) < 4:
        raise SystemExit("a well was not tested")
    print(found.scores["coverage80"].sel(quantity=CURVES).to_pandas().round(2))
    print(found.scores["brier"].to_pandas().round(2))
    pooled = found.scores.isel(well=-1)
    print(pooled["confusion"].to_pandas())
    coverage, baseline = pooled["coverage80"].sel(quantity=CURVES), classified_brier(linear.cases)
    figures = {
        "coverage80_min": float(coverage.min()),
        "coverage80_max": float(coverage.max()),
        "brier": float(pooled["brier"]),
        "brier_of_linear": baseline,
        "brier_ratio": float(pooled["brier"]) / baseline,
        "wells_converged": int(found.scores["converged"][:-1].sum()),
        "seconds": time.perf_counter() - start,
    }
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
