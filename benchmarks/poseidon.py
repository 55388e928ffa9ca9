"""The real case: Poseidon's angle stacks at Boreas-1, with a prior from the four other wells.

Data: Geoscience Australia, ConocoPhillips and Occam Technology, CC BY 4.0.
"""

import tempfile
import time
from pathlib import Path
from string import Template

from _figures import parser_for, report
from _problems import SHARED

from jaxava.workflow import run_project


def project_text() -> str:
    template = Template(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return template.substitute(data=(SHARED / "data/poseidon").resolve())


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", type=Path, help="keep the project file and its run in this folder")
    parser.add_argument("--method", default="mcmc", help="mixture takes seconds")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "project.toml").write_text(project_text(), encoding="utf-8")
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
        "seconds": seconds,
    }
    if "rhat_max" in (summary := run.result.summary):
        figures |= {"rhat_max": summary["rhat_max"].max(), "ess_min": summary["ess_min"].min()}
    report({name: float(value) for name, value in figures.items()}, arguments.json)


if __name__ == "__main__":
    main()
