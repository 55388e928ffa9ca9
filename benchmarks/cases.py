"""Skill at blind wells: the field cases of the reference data, under both project formats.

Their earths share no code with jaxava. Logs and tops are those of FORCE 2020 (NLOD 2.0), with
facies by its interpreters (doi:10.5281/zenodo.4351156), and the Drogon model is Equinor's. Troll's
gas is model-labelled, and all the seismic is synthetic. Each figure is a mean over the seeds.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _figures import parser_for, report
from _problems import SHARED

CASES = "troll", "sverdrup", "drogon", "drogon-strangers"


def scores(case: str, method: str, format: int, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figures.json")
        command = [SHARED / "cases/run.py", case, method, "--seed", str(seed), "--json", path]
        environment = os.environ | {"PROJECT_FORMAT": str(format)}
        subprocess.run([sys.executable, *command], env=environment, check=True, stdout=sys.stderr)
        return json.loads(path.read_text())


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--method", default="mixture")
    parser.add_argument("--formats", type=int, nargs="+", default=[2, 1])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    arguments, figures = parser.parse_args(), {}
    for case in arguments.cases:
        for format in arguments.formats:
            runs = [scores(case, arguments.method, format, seed) for seed in arguments.seeds]
            figures |= {f"{case}_{format}_{k}": np.mean([x[k] for x in runs]) for k in runs[0]}
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
