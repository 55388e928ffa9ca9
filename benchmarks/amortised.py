"""The learnt method: its error on the frozen problems, a trace's cost, and a whole survey.

All options are the defaults. Each part runs in a new process with an empty compilation cache, so
the seconds of training include compiling and the network's own checks.
"""

import json
import os
import tempfile
import time
from pathlib import Path

from _figures import parser_for, report
from _processes import apart, run_command

PROBLEMS = "gas-snr10", "gas-snr2", "stacks-snr6"
LONGEST_TRAINING, TRACES_TIMED = 180, 50_000


def frozen(name: str, seed: int) -> dict[str, float]:
    """Against the problem's reference posterior, beside the mixture."""
    import numpy as np
    from _problems import SHARED, load_problem

    import jaxava as ja
    from jaxava.methods import train_network

    model, gather = load_problem(SHARED / f"problems/{name}.json")
    reference = json.loads((SHARED / f"problems/{name}.reference.json").read_text())
    start = time.perf_counter()
    network = train_network(model, seed=seed, progress=False)
    figures = {"training_seconds": time.perf_counter() - start}
    print(name, network)

    def gaps(**options: object) -> np.ndarray:
        summary = ja.invert(model, gather, progress=False, **options).summary
        return summary["facies_probability"].to_numpy() - reference["facies_probability"]

    learnt = {"method": "amortised", "network": network}
    figures["probability_rms"] = np.sqrt(np.mean(gaps(**learnt) ** 2))
    figures["probability_worst"] = np.abs(gaps(**learnt)).max()
    figures["mixture_probability_rms"] = np.sqrt(np.mean(gaps(method="mixture") ** 2))
    if len(model.times) == 100:
        gathers = np.float32([model.simulate(seed=seed).gather for seed in range(100)])
        gathers = np.resize(gathers, (TRACES_TIMED, *gather.shape))
        start = time.process_time()
        ja.invert(model, gathers, progress=False, **learnt)
        figures["microseconds"] = 1e6 * (time.process_time() - start) / TRACES_TIMED
    return figures


def write_survey(folder: Path, traces: int) -> None:
    from _ragged_survey import write_project

    write_project(folder, traces)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--traces", type=int, default=100_000, help="of the survey")
    parser.add_argument("--seed", type=int, default=0, help="of training on the frozen problems")
    parts = ["frozen", "survey"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments, figures = parser.parse_args(), {}
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    if "frozen" in arguments.only:
        each = {name: apart(frozen, name, arguments.seed) for name in PROBLEMS}
        figures = {f"{name}_{key}": x for name, own in each.items() for key, x in own.items()}
        for key in "probability_rms", "training_seconds", "microseconds":
            figures[key] = max(own[key] for own in each.values() if key in own)
        if figures["training_seconds"] > LONGEST_TRAINING:
            print(f"Training took over {LONGEST_TRAINING} s, so its error does not count.")
            figures["probability_rms"] = float("nan")
    if "survey" in arguments.only:
        with tempfile.TemporaryDirectory() as scratch:
            apart(write_survey, Path(scratch, "survey"), arguments.traces)
            measured = run_command(Path(scratch, "survey"), "amortised")
        names = "survey_seconds", "survey_peak_gb", "survey_written_gb"
        figures |= dict(zip(names, measured, strict=True))
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
