"""Skill at blind wells: each method on the field cases of the reference data.

Their earths share no code with jaxava. Logs and tops are those of FORCE 2020 (NLOD 2.0), with
facies by its interpreters (doi:10.5281/zenodo.4351156), and the Drogon model is Equinor's. Troll's
gas is model-labelled, and all the seismic is synthetic. Each figure is a mean over the seeds.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _figures import parser_for, report
from _problems import SHARED

SAMPLE = "drogon-sample"
CASES = "troll", "sverdrup", "drogon", SAMPLE, "drogon-flawed", "drogon-strangers"
LINES_APART = 12


def scores(case: str, method: str, format: int, seed: int) -> dict[str, float]:
    from run import invert_and_score

    with tempfile.TemporaryDirectory() as scratch:
        command = [SHARED / "cases/make.py", case.removesuffix("-sample"), scratch, str(seed)]
        environment = os.environ | {"PROJECT_FORMAT": str(format)}
        made = subprocess.check_output([sys.executable, *command], env=environment, text=True)
        folders = list(map(Path, made.splitlines()))
        if case == SAMPLE:
            thin_out(*folders)
        return invert_and_score(folders, method)


def thin_out(folder: Path) -> None:
    """Invert and score only every so many lines, which the slow methods can afford."""
    truth = dict(np.load(folder / "truth.npz"))
    is_kept = ((truth["lines"] - truth["lines"].min(axis=0)) % LINES_APART == 0).all(axis=1)
    for name in "lines", "facies", "elastic", "without_seismic":
        truth[name] = truth[name][is_kept]
    np.savez(folder / "truth.npz", **truth)
    with (folder / "project.toml").open("a", encoding="utf-8") as project:
        project.write(f"\n[traces]\nevery = {LINES_APART}\n")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--methods", nargs="+", default=["amortised", "mixture"])
    parser.add_argument("--format", type=int, default=2, help="of the projects")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    arguments, figures = parser.parse_args(), {}
    sys.path.insert(0, str(SHARED / "cases"))
    for case in arguments.cases:
        for method in arguments.methods:
            runs = [scores(case, method, arguments.format, seed) for seed in arguments.seeds]
            figures |= {f"{case}_{method}_{k}": np.mean([x[k] for x in runs]) for k in runs[0]}
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
