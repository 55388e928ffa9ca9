"""Converged traces a minute by MCMC, along an inline of the Poseidon cube.

Data: Geoscience Australia, ConocoPhillips and Occam Technology, CC BY 4.0.
"""

import re
import tempfile
import time
from pathlib import Path

from _figures import parser_for, report
from poseidon import project_text

from jaxava.workflow import run_project

TRACES = """[inversion.mcmc]
rhat = 1.05
ess = 200
max_iterations = {iterations}

[traces]
inlines = 2993
crosslines = [2201, 2208]
"""


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--batch", type=int, help="traces that advance together")
    parser.add_argument("--iterations", type=int, default=40_000, help="the most, of each chain")
    arguments = parser.parse_args()
    traces = TRACES.format(iterations=arguments.iterations)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "project.toml")
        path.write_text(re.sub(r"\[traces]\n.*\n.*\n", traces, project_text()), encoding="utf-8")
        start = time.perf_counter()
        summary = run_project(path, out=Path(folder, "run"), batch=arguments.batch).result.summary
        minutes = (time.perf_counter() - start) / 60
        figures = {
            "traces": summary.sizes["trace"],
            "minutes": minutes,
            "converged_a_minute": float(summary["converged"].sum()) / minutes,
            "mean_iterations": float(summary["iterations"].mean()),
        }
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
