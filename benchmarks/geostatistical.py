"""The experiment of Aleardi (2021) on a channel-sand section, and the same on a cube.

132 samples at 2 ms by 111 traces at 25 m; 0°, 15° and 30°; a 50 Hz Ricker; one well as hard data,
at 1 km. The prior comes from five wells in another section of the same geology. Each timed run has
a process of its own, and counts both steps and all compilation.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import jax
import numpy as np
import xarray as xr
from _channels import DT, FACIES, SPACING, TIMES, Earth, channel_sands
from _figures import parser_for, report

import jaxava as ja
from jaxava.methods import Geostatistical
from jaxava.priors import JointDistribution, Variogram, grid_variogram, simulate_sequential

CROSSLINES, WELL = 111, 40
# "Away from the well" is beyond this many traces.
NEAR = 10
CURVES = ("vp", "vs", "rho")


def training_wells(seed: int) -> list[ja.Well]:
    other = channel_sands(1, CROSSLINES, seed=seed + 100)
    return [other.well(0, crossline) for crossline in (11, 33, 55, 77, 99)]


def experiment(inlines: int, signal_to_noise: float, options: dict, seed: int) -> dict:
    """The seconds that one inversion takes, and each step's scores away from the well."""
    earth, logs = channel_sands(inlines, CROSSLINES, seed=seed), training_wells(seed)
    seismic = ja.Convolution(ja.ricker(50.0), angles=[0, 15, 30], times=TIMES, model_times=TIMES)
    clean = np.asarray(jax.jit(jax.vmap(seismic))(*earth.elastic.reshape(3, -1, len(TIMES))))
    noise = np.sqrt(clean.var() / signal_to_noise)
    gathers = clean + noise * np.random.default_rng(seed).standard_normal(clean.shape)
    positions = np.argwhere(np.ones((inlines, CROSSLINES)))
    model = ja.IntervalModel(
        ja.FaciesPrior.fit(logs, dt=DT, facies=FACIES), seismic, ja.Noise(noise)
    )

    start, cpu = time.perf_counter(), time.process_time()
    result = ja.invert(
        model,
        gathers,
        method="geostatistical",
        positions=positions,
        spacing=SPACING,
        wells=[(earth.well(0, WELL), (0, WELL))],
        logs=logs,
        progress=False,
        **options,
    )
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    away = np.linalg.norm(positions - [0, WELL], axis=1) > NEAR
    steps = {"analytic": result.groups["first_step"], "geostatistical": result.summary}
    return {
        "seconds": seconds,
        "cpu": cpu,
        "lengths": result.summary.attrs["variogram_lengths"],
        "correlation": float(result.groups["history"]["correlation"][-1]),
        "scores": {name: scores(summary, earth, away) for name, summary in steps.items()},
    }


def scores(summary: xr.Dataset, earth: Earth, away: np.ndarray) -> dict:
    unit = np.eye(len(FACIES))
    true, found = earth.facies.reshape(len(away), -1), summary["most_probable_facies"].to_numpy()
    counts = unit[true[away].ravel()].T @ unit[found[away].ravel()]
    confusion = counts / counts.sum(axis=1, keepdims=True)
    gaps = summary["facies_probability"].to_numpy()[away] - unit[true[away]]
    truth = earth.elastic.reshape(3, len(away), -1)[:, away]
    mean, low, high = (
        np.array([summary[f"{name}_{kind}"][away] for name in CURVES])
        for kind in ("mean", "p10", "p90")
    )
    return {
        "confusion": confusion,
        "accuracy": confusion.diagonal().mean(),
        "brier": (gaps**2).sum(axis=-1).mean(),
        "error": np.sqrt(((mean - truth) ** 2).mean(axis=(1, 2))),
        "coverage": ((low <= truth) & (truth <= high)).mean(axis=(1, 2)),
    }


def variogram_error(seed: int) -> float:
    """Over all three properties, both axes and lags to three lengths, pooled over 50 fields.

    The variograms are the paper's, and an exponential one like that which the inversion estimates.
    """
    logs = training_wells(seed)
    samples = np.log(np.hstack([[well.vp, well.vs, well.rho] for well in logs]))
    facies = [FACIES.index(name) for well in logs for name in well.facies]
    distribution, spacing, worst = JointDistribution(samples, facies=facies), [SPACING, DT], 0.0
    for variogram in Variogram("gaussian", [90, 0.006]), Variogram("exponential", [250, 0.008]):
        shape = CROSSLINES, len(TIMES)
        fields = simulate_sequential(shape, variogram, distribution, spacing=spacing, draws=50)
        for field, std in zip(fields.swapaxes(0, 1), distribution.std, strict=True):
            measured = grid_variogram(field / std, spacing=spacing, dimensions=2, max_lag=30)
            near = np.linalg.norm(measured.lags / variogram.lengths, axis=1) <= 3
            worst = max(worst, np.abs(measured.semivariance - variogram(measured.lags))[near].max())
    return worst


def show(title: str, run: dict) -> None:
    *lateral, vertical = run["lengths"]
    print(
        f"\n{title}: {run['seconds']:.1f} s ({run['cpu']:.1f} s of CPU); estimated lengths "
        f"{lateral[0]:.0f} m, {lateral[1]:.0f} m and {1000 * vertical:.1f} ms; the mean's "
        f"synthetics correlate with the data at {run['correlation']:.2f}"
    )
    for step, each in run["scores"].items():
        print(
            f"  {step}: balanced accuracy {each['accuracy']:.3f}, Brier score {each['brier']:.3f}; "
            "rows are the true facies"
        )
        for name, row in zip(FACIES, each["confusion"], strict=True):
            print(f"    {name:<12}" + "".join(f"{share:6.0%}" for share in row))
        for name, error, coverage in zip(CURVES, each["error"], each["coverage"], strict=True):
            print(f"    {name:<4} RMS error {error:5.1f}, {coverage:.0%} between P10 and P90")


def without_cache() -> None:
    jax.config.update("jax_enable_compilation_cache", False)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the earth and the noise")
    parser.add_argument("--iterations", type=int, default=40)
    parser.add_argument("--sweeps", type=int, default=Geostatistical.sweeps, help="0 for none")
    parser.add_argument("--inlines", type=int, default=10, help="of the cube; 0 leaves it out")
    arguments = parser.parse_args()
    options = {"max_iterations": arguments.iterations, "sweeps": arguments.sweeps}
    cases = {"Section, S/N 2": (1, 2), "Section, S/N 25": (1, 25)}
    cases |= {"Cube, S/N 2": (arguments.inlines, 2)} if arguments.inlines else {}
    runs, spawn = [], multiprocessing.get_context("spawn")
    for title, case in cases.items():
        with ProcessPoolExecutor(1, spawn, without_cache) as pool:
            runs.append(pool.submit(experiment, *case, options, arguments.seed).result())
        show(title, runs[-1])

    figures = {"seconds": runs[0]["seconds"], "variogram_error": variogram_error(arguments.seed)}
    if arguments.inlines:
        figures["time_growth"] = runs[2]["seconds"] / runs[0]["seconds"]
    for suffix, run in ("", runs[0]), ("_snr25", runs[1]):
        first, second = run["scores"].values()
        figures[f"accuracy_gain{suffix}"] = second["accuracy"] - first["accuracy"]
        figures[f"coverage80{suffix}"] = second["coverage"].mean()
    print()
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
