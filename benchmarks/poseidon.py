"""The real case: Poseidon's angle stacks at Boreas-1, with a prior from the four other wells.

Data: Geoscience Australia, ConocoPhillips and Occam Technology, CC BY 4.0.
"""

import tempfile
import time
from pathlib import Path
from string import Template

from _figures import parser_for, report
from _problems import SHARED

from jaxava.workflow import init_project, run_project


def project_text() -> str:
    template = Template(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return template.substitute(data=(SHARED / "data/poseidon").resolve())


def drafted_text(path: Path) -> str:
    """As `init` drafts it, with the angles filled in, Boreas-1 left out, and that well's trace."""
    text = init_project(SHARED / "data/poseidon", out=path, overwrite=True).path.read_text("utf-8")
    for angles in [6, 18], [18, 30], [30, 42]:
        text = text.replace('angles = "FILL IN"', f"angles = {angles}", 1)
    text = text.replace("# prior = false", "prior = false", 1)
    return text.replace("[traces]\n", "[traces]\ninlines = 2993\ncrosslines = [2207, 2208]\n")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", type=Path, help="keep the project file and its run in this folder")
    parser.add_argument("--method", default="mcmc", help="mixture takes seconds")
    parser.add_argument("--drafted", action="store_true", help="take the project that init drafts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        text = drafted_text(folder / "project.toml") if arguments.drafted else project_text()
        (folder / "project.toml").write_text(text, encoding="utf-8")
        start = time.perf_counter()
        run = run_project(folder / "project.toml", out=folder / "run", method=arguments.method)
        seconds = time.perf_counter() - start

    (tie,), (scores,) = run.tie.fits.values(), run.scores.values()
    coverage = scores["coverage80"].sel(quantity=["vp", "vs", "rho"])
    figures = {
        "tie_correlation_min": tie["correlation"].min(),
        "tie_held_out_correlation_min": tie["held_out_correlation"].min(),
        "tie_shift_ms": 1000 * tie["shift"],
        "impedance_correlation": scores["correlation"].sel(quantity="p_impedance"),
        "vp_vs_correlation": scores["correlation"].sel(quantity="vp_vs"),
        "samples": scores["samples"].min(),
        **{f"coverage80_{x.quantity.item()}": x for x in coverage},
        "coverage80_error": abs(coverage.mean() - 0.8),
        "brier": scores["brier"],
        "prior_brier": scores["prior_brier"],
        "vp_error": scores["rms_error"].sel(quantity="vp"),
        "prior_vp_error": scores["prior_rms_error"].sel(quantity="vp"),
        "alarms": len(run.alarms),
        "seconds": seconds,
    }
    if "rhat_max" in (summary := run.result.summary):
        figures |= {"rhat_max": summary["rhat_max"].max(), "ess_min": summary["ess_min"].min()}
    report({name: float(value) for name, value in figures.items()}, arguments.json)


if __name__ == "__main__":
    main()
