"""The default sampler's speed: beside the study, on long traces, on two cores, and in the demo.

Every run is a new process, held to its cores, which needs Linux.
"""

import json
import os
import queue
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from _parts import print_table, run_parts
from _problems import SHARED

HERE, PROBLEMS = Path(__file__).parent, SHARED / "problems"
CORES = sorted(os.sched_getaffinity(0))[:2]
# CPU seconds of sampling in which the study and the default sampler usually converge.
BUDGETS = {"gas-snr10": (170, 25), "gas-snr2": (50, 15), "stacks-snr6": (50, 10)}
SEEDS = 3
REPEATS = 3


class Judged(NamedTuple):
    """Effective draws a CPU second, and the CPU seconds that were not sampling."""

    agrees: bool
    worst: float
    median: float
    overhead: float


def run(cores: Sequence[int], *arguments: Any, **variables: str) -> tuple[str, float]:
    """What a Python command prints, and its CPU seconds."""
    command = ["taskset", "-c", ",".join(map(str, cores)), sys.executable, *map(str, arguments)]
    inherited = {k: x for k, x in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=inherited | variables
    )
    with process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return output, usage.ru_utime + usage.ru_stime


def judge(core: int, name: str, is_study: bool, seconds: float, seed: int, folder: Path) -> Judged:
    problem, draws = PROBLEMS / f"{name}.json", folder / f"{name}-{is_study}-{seed}.npz"
    arguments = [HERE / "frozen.py", problem, "--cpu-seconds", seconds, "--out", draws]
    arguments += ["--seed", seed]
    if is_study:
        arguments = [PROBLEMS / "study.py", problem, "collapsed", seconds, draws]
    variables = {"JAX_COMPILATION_CACHE_DIR": str(folder), "PYTHONWARNINGS": "ignore"}
    total = run([core], *arguments, SEED=str(seed), **variables)[1]
    command = ["taskset", "-c", str(core), sys.executable, PROBLEMS / "judge.py", problem, draws]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    print("study  " if is_study else "default", f"seed {seed}", verdict.stdout, end="", flush=True)
    worst, median = map(float, re.search(r"worst (\S+) median (\S+)", verdict.stdout).groups())
    return Judged(not verdict.returncode, worst, median, total - np.load(draws)["cpu_seconds"])


def study(small: bool) -> dict[str, float]:
    """The default sampler and the study, in turn on one core; only runs that the judge accepts"""
    free = queue.SimpleQueue()
    for core in CORES:
        free.put(core)

    def in_turn(job: tuple[str, int]) -> list[Judged]:
        (name, seed), core = job, free.get()
        try:
            budgets = zip((True, False), (2, 2) if small else BUDGETS[name], strict=True)
            return [judge(core, name, *budget, seed, Path(folder)) for budget in budgets]
        finally:
            free.put(core)

    jobs = [(name, seed) for seed in range(1 if small else SEEDS) for name in BUDGETS]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(len(CORES)) as pool:
        runs = dict(zip(jobs, pool.map(in_turn, jobs), strict=True))

    rows, ratios = [], []
    for name in BUDGETS:
        sides = zip(*(pair for job, pair in runs.items() if job[0] == name), strict=True)
        for sampler, side in zip(("study", "default"), sides, strict=True):
            agreed = [one for one in side if one.agrees or small] or [Judged(*[np.nan] * 4)]
            worst = [one.worst for one in agreed]
            rows.append({
                "Problem": name,
                "Sampler": sampler,
                "Runs that agree": f"{sum(one.agrees for one in side)} of {len(side)}",
                "Worst ESS a CPU second": np.mean(worst),
                "Range": f"{min(worst):.3g} to {max(worst):.3g}",
                "Median": np.mean([one.median for one in agreed]),
                "Other CPU seconds, with nothing cached": side[0].overhead,
            })  # fmt: skip
        ratios.append(rows[-1]["Worst ESS a CPU second"] / rows[-2]["Worst ESS a CPU second"])
    print_table(rows)
    return {"over_study_min": np.min(ratios), "over_study_max": np.max(ratios)}


def length(small: bool) -> dict[str, float]:
    """Gathers drawn from the prior of stacks-snr6, on one core"""
    rows = []
    for samples in 64, 640:
        output = run(CORES[:1], HERE / "_one_gather.py", "length", samples, 20 if small else 400)[0]
        rows.append({"Samples": samples, **json.loads(output)})
    print_table(rows)
    short, long = (row["Median ESS a CPU second"] for row in rows)
    return {"length_growth": short / long}


def cores(small: bool) -> dict[str, float]:
    """gas-snr2 from warm-up to its result at the default settings, once compiled"""
    arguments, rows = (HERE / "_one_gather.py", "cores", 20 if small else 40_000), []
    # The runs alternate, because a shared host's speed drifts.
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, 2) * (1 if small else REPEATS):
            output = run(CORES[:count], *arguments, JAX_COMPILATION_CACHE_DIR=folder)[0]
            rows.append({"Cores": count, **json.loads(output)})
    print_table(rows)
    one, two = (np.median([row["Seconds"] for row in rows[first::2]]) for first in (0, 1))
    return {"two_core_speedup": one / two}


def demo(small: bool) -> dict[str, float]:
    """The command: its help, and the demo with an empty and then a filled compilation cache"""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["demo", "--out", Path(folder, "demo"), "--overwrite", *["--no-run"] * small]
        runs = {"help": ["--help"], "demo": arguments, "cached_demo": arguments}
        for name, words in runs.items():
            start = time.perf_counter()
            run(CORES, "-m", "jaxava", *words, XDG_CACHE_HOME=folder)
            figures[f"{name}_seconds"] = time.perf_counter() - start
    print_table([figures])
    return figures


if __name__ == "__main__":
    run_parts(__doc__, {part.__name__: part for part in (demo, cores, length, study)})
