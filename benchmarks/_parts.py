"""Running the parts of a benchmark, and showing what they measure."""

import argparse
import json
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxava as ja

Part = Callable[[bool], dict[str, float]]


def run_parts(description: str | None, parts: Mapping[str, Part]) -> None:
    """Each part is told whether to run small, prints its table and returns its figures."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--json", type=Path, help="write the figures here")
    parser.add_argument("--part", choices=parts, action="append", help="run only these parts")
    parser.add_argument("--small", action="store_true", help="a trial; its figures mean nothing")
    arguments = parser.parse_args()
    figures: dict[str, float] = {}
    for name in arguments.part or parts:
        print(f"\n## {parts[name].__doc__}\n")
        figures |= parts[name](arguments.small)
    print()
    print_table([{"Figure": name, "Value": value} for name, value in figures.items()])
    if arguments.json:
        arguments.json.write_text(json.dumps({k: float(x) for k, x in figures.items()}, indent=2))


def print_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """As Markdown, with the first row's keys for a heading."""
    for cells in [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)] if rows else []:
        texts = [f"{x:.4g}" if isinstance(x, float | np.floating) else str(x) for x in cells]
        print(f"| {' | '.join(texts)} |", flush=True)


def timed_inversion(model: ja.IntervalModel, data: Any, **options: Any) -> tuple[ja.Result, float]:
    """A result, and its wall time in seconds."""
    start = time.perf_counter()
    result = ja.invert(model, data, progress=False, **options)
    return result, time.perf_counter() - start


def scored(result: ja.Result, truth: ja.Well, quantities: Sequence[str]) -> dict[str, Any]:
    """Cells of a table: errors and coverage, the facies' scores, and a sampler's worst R-hat."""
    scores = result.score(truth)
    cells: dict[str, Any] = {
        f"{heading} {name}": float(scores[kind].sel(quantity=name))
        for heading, kind in (("RMS error", "rms_error"), ("Coverage", "coverage80"))
        for name in quantities
    }
    rhat = float(result.summary["rhat_max"]) if "rhat_max" in result.summary else ""
    return cells | {"Facies Brier": float(scores["brier"]), "R-hat": rhat}


def chain_options(small: bool, seconds: float) -> dict[str, Any]:
    """Enough MCMC for means and 80% intervals, within a time limit."""
    if small:
        return {"warmup": 80, "max_iterations": 100}
    return {"rhat": 1.05, "ess": 200, "max_seconds": seconds}
