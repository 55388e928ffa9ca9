"""The lateral methods: volumes on Drogon, coupled MCMC on one of its lines, and a survey's memory.

All options are the defaults, but for the limit on MCMC's time and the survey's count of draws. The
Drogon model is Equinor's, and its rock and seismic are synthetic.
"""

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from _figures import parser_for, report
from _processes import apart, run_command

TILE, BIN = 16, 37.5
# The middle 32 traces of a line that crosses the gas cap's flank, and no well.
LINE = "[traces]\ninlines = 21\ncrosslines = [17, 48]\n"
PARTS = "volumes", "section", "memory"


def drogon(folder: Path, seed: int, extra: str = "") -> Path:
    from _problems import SHARED

    command = [sys.executable, SHARED / "cases/make.py", "drogon", folder, str(seed)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    with (folder / "project.toml").open("a", encoding="utf-8") as project:
        project.write(f"\n{extra}")
    return folder / "project.toml"


def scores(folder: Path, run: str) -> dict[str, float]:
    from _problems import SHARED

    sys.path.insert(0, str(SHARED / "cases"))
    from score import score

    return score([folder], run)


def volumes(folder: Path, seed: int) -> dict[str, list[float]]:
    """Whether each tile's volume of a sand lies from P10 to P90, where it holds some.

    The traces near wells have no stated truth, and are left out of both sides. Calcite, which is
    none of the facies, counts as no sand.
    """
    from jaxava.prospects import Prospect
    from jaxava.workflow import run_project

    result = run_project(drogon(folder, seed), out=folder / "run", method="lateral").result
    truth, summary = dict(np.load(folder / "truth.npz")), result.summary
    rows = (truth["lines"] - 1) @ [int(summary["crossline"].max()), 1]
    # The truth is labelled from one sample below the window's top to one above its base.
    picks = summary["horizon_time_pick"].to_numpy()[:, 0]
    top, tiles = picks - 0.036, (truth["lines"] - 1) // TILE @ [100, 1]
    found: dict[str, list[float]] = defaultdict(list)
    for number, sand in (1, "brine"), (2, "gas"):
        true = ((truth["facies"] == number) * truth["elastic"][:, 0]).sum(axis=1) * 0.002 * BIN**2
        for tile in np.unique(tiles[true > 0]):
            base = np.where(np.isin(np.arange(len(top)), rows[tiles == tile]), picks + 0.136, top)
            prospect = Prospect(net=f"{sand} sand", top=top, base=base)
            figures, volume = prospect.volumes(result), true[tiles == tile].sum()
            low, high = (float(figures[f"net_volume_{level}"]) for level in ("p10", "p90"))
            found[sand].append(low <= volume <= high)
            if sand == "gas":
                # The baseline adds up the traces' variances, as if each were drawn by itself.
                own = prospect.thickness(result)
                spread = BIN**2 * np.sqrt((((own["net_p90"] - own["net_p10"]) / 2) ** 2).sum())
                found["apart"].append(abs(volume - figures["net_volume_mean"]) <= spread)
                found["width"].append((high - low) / volume)
    figures = scores(folder, "run")
    return found | {name: [figures[name]] for name in ("skill", "calibration_error")}


def section(folder: Path, seconds: float) -> dict[str, float]:
    """R-hat is over Vp, Vs, density and every uncertain facies, within the data's window."""
    import xarray as xr

    path, start = (
        drogon(folder, 0, f"{LINE}[inversion.coupled]\nmax_seconds = {seconds}\n"),
        time.perf_counter(),
    )
    command = [sys.executable, "-m", "jaxava", "invert", path, "--method"]
    subprocess.run([*command, "coupled", "--out", folder / "coupled"], check=True)
    figures = {"section_seconds": time.perf_counter() - start}
    subprocess.run([*command, "lateral", "--out", folder / "lateral"], check=True)
    exact, learnt = (
        xr.open_zarr(folder / x / "result.zarr", chunks=None) for x in ("coupled", "lateral")
    )
    window = {"time": slice(*exact["data_time"].to_numpy()[[0, -1]] + [-1e-6, 1e-6])}
    exact, learnt = exact.sel(window), learnt.sel(window)
    rhats = np.hstack([exact[f"{x}_rhat"].values.ravel() for x in ("vp", "vs", "rho", "facies")])
    apart = exact["facies_probability"] - learnt["facies_probability"]
    figures |= {
        "section_rhat_p99": np.nanquantile(rhats, 0.99, method="higher"),
        "section_rhat_max": np.nanmax(rhats),
        "section_iterations": exact["iterations"].max(),
        "section_converged_traces": exact["converged"].sum(),
        "section_probability_rms": np.sqrt((apart**2).mean()),
    }
    truth = dict(np.load(folder / "truth.npz"))
    lines = set(
        zip(exact["inline"].values.tolist(), exact["crossline"].values.tolist(), strict=True)
    )
    is_kept = np.array([tuple(line) in lines for line in truth["lines"].tolist()])
    for name in "lines", "facies", "elastic", "without_seismic":
        truth[name] = truth[name][is_kept]
    np.savez(folder / "truth.npz", **truth)
    for method in "coupled", "lateral":
        own = scores(folder, method)
        figures |= {
            f"section_{method}_{k}": own[k] for k in ("skill", "coverage80_min", "coverage80_max")
        }
    return {name: float(value) for name, value in figures.items()}


def write_survey(folder: Path, traces: int) -> None:
    from _ragged_survey import write_project

    path = write_project(folder, traces, smooth=True)
    path.write_text(f"{path.read_text()}[inversion.lateral]\ndraws = 10\n")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2, 3], help="of Drogon")
    parser.add_argument("--seconds", type=float, default=1050, help="of MCMC, after its warm-up")
    parser.add_argument("--traces", type=int, default=100_000, help="of the larger survey")
    arguments, figures = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as scratch:
        if "volumes" in arguments.only:
            each = [apart(volumes, Path(scratch, f"seed_{x}"), x) for x in arguments.seeds]
            pooled = {name: np.hstack([one[name] for one in each]) for name in each[0]}
            figures |= {
                "volume_tiles": len(pooled["gas"]),
                "volume_coverage80": pooled["gas"].mean(),
                "volume_coverage80_error": abs(pooled["gas"].mean() - 0.8),
                "volume_coverage80_of_traces_apart": pooled["apart"].mean(),
                "volume_coverage80_of_brine_sand": pooled["brine"].mean(),
                "volume_median_width": np.median(pooled["width"]),
                "skill_min": pooled["skill"].min(),
                "skill_mean": pooled["skill"].mean(),
                "calibration_error_max": pooled["calibration_error"].max(),
            }
        if "section" in arguments.only:
            figures |= apart(section, Path(scratch, "section"), arguments.seconds)
        if "memory" in arguments.only:
            for name, traces in ("small", arguments.traces // 10), ("large", arguments.traces):
                apart(write_survey, Path(scratch, name), traces)
                measured = run_command(Path(scratch, name), "lateral")
                keys = (f"{name}_{key}" for key in ("seconds", "peak_gb", "written_gb"))
                figures |= dict(zip(keys, measured, strict=True))
            figures["memory_growth"] = figures["large_peak_gb"] / figures["small_peak_gb"]
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
