"""The real map: facies and oil at the top of Glitne's Heimdal sands, from intercept and gradient.

The mixture inverts every cell. The maps are smooth, so neighbouring cells share their noise, and
MCMC takes only every sixth. Well 2 gives the prior, and its cell is held out.
Further runs of the mixture on those cells change one assumption each. MCMC runs with the scale
held, with the scale as an unknown, and with the maps as delivered under a very wide prior.

Data: Avseth, Mukerji and Mavko, Quantitative Seismic Interpretation (2005).
"""

import tempfile
import time
from pathlib import Path
from string import Template
from typing import Any

from _figures import parser_for, report
from _problems import SHARED

from jaxava.workflow import MapRun, run_project

_USUAL = {
    "scale": '"prior-each"',
    "scale_prior": "scale_uncertainty = 1",
    "signal_to_noise": 3,
    "shale": 0.25,
    "oil_leg": "oil sand",
    "more": "",
}
_SUBSTITUTED = '[[substitutions]]\nname = "oil sand"\nsource = "brine sand"\nfluid = "oil"'
_VARIANTS: dict[str, dict[str, Any]] = {
    "coarse": {},
    "one_scale": {"scale": '"prior"'},
    "as_delivered": {"scale": 1},
    "mostly_shale": {"shale": 0.7},
    "noisier": {"signal_to_noise": 1},
    "cleaner": {"signal_to_noise": 10},
    "substituted": {"oil_leg": "left out", "more": _SUBSTITUTED},
}
_UNKNOWN_SCALES: dict[str, dict[str, Any]] = {
    "unknown_scale": {"scale_prior": ""},
    "uncalibrated": {"scale": 1, "scale_prior": "scale_uncertainty = 3\nscale_correlation = 0"},
}


def invert(folder: Path, method: str, every: int, **changes: Any) -> MapRun:
    keys = _USUAL | changes
    keys |= {"data": (SHARED / "data/glitne").resolve(), "sand": (1 - keys["shale"]) / 3}  # type: ignore[operator]
    keys |= {"inline": 1000 + 376 % (2 * every), "crossline": 986 + 790 % (2 * every)}
    template = Template(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "project.toml").write_text(template.substitute(keys, every=every), encoding="utf-8")
    run = run_project(folder / "project.toml", out=folder / "run", method=method)
    assert isinstance(run, MapRun)
    return run


def measure(name: str, run: MapRun) -> dict[str, float]:
    summary, well = run.result.summary, run.wells["2"]
    oil = summary["facies_probability"].sel(facies="oil sand")
    figures = {
        "intercept_scale": summary["scale"][0],
        "gradient_scale": summary["scale"][1],
        "oil_mean": oil.mean(),
        "shale_mean": summary["facies_probability"].sel(facies="shale").mean(),
        "oil_share_above_half": (oil > 0.5).sum() / oil.count(),
        "well2_oil": well["facies_probability"].sel(facies="oil sand"),
        "well2_oil_rank": (oil < oil.sel(inline=1376, crossline=1776)).sum() / oil.count(),
    }
    if "scale_factor" in summary:
        scales = summary["scale"].to_numpy() * summary["scale_factor"].to_numpy()
        for level, pair in zip(("p10", "p50", "p90"), scales, strict=True):
            figures |= {f"intercept_scale_{level}": pair[0], f"gradient_scale_{level}": pair[1]}
        figures |= {key: summary[key] for key in ("scale_rhat", "scale_ess")}
    if name in ("mixture", "mcmc", *_UNKNOWN_SCALES):
        for facies in "shale", "brine sand", "shaly sand":
            figures[f"well2_{facies.replace(' ', '_')}"] = well["facies_probability"].sel(
                facies=facies
            )
        for contrast in "vp_contrast", "vs_contrast", "rho_contrast":
            figures[f"well2_{contrast}_logged"] = well[f"well_{contrast}"]
            figures |= {f"well2_{contrast}_{p}": well[f"{contrast}_{p}"] for p in ("p10", "p90")}
        keys = "misfit", "converged", "rhat_p99", "rhat_max", "ess_min", "cells_unconverged"
        figures |= {key: summary[key] for key in keys if key in summary}
    return {f"{name}_{key}": float(value) for key, value in figures.items()}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", type=Path, help="keep the project files and their runs here")
    parser.add_argument("--every", type=int, default=6, help="the step of the coarser grid")
    parser.add_argument("--small", action="store_true", help="only try everything, on few cells")
    arguments = parser.parse_args()
    coarse, figures = 24 if arguments.small else arguments.every, {}
    brief = (
        {"more": "[inversion.mcmc]\nwarmup = 40\nmax_iterations = 40"} if arguments.small else {}
    )
    runs = {
        "mixture": ("mixture", coarse if arguments.small else 1, {}),
        "mcmc": ("mcmc", coarse, brief),
        **{name: ("mcmc", coarse, keys | brief) for name, keys in _UNKNOWN_SCALES.items()},
        **{name: ("mixture", coarse, changes) for name, changes in _VARIANTS.items()},
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, (method, every, changes) in runs.items():
            start = time.perf_counter()
            run = invert(Path(arguments.out or scratch, name), method, every, **changes)
            figures |= measure(name, run)
            if name == method:
                figures[f"{name}_seconds"] = time.perf_counter() - start
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
