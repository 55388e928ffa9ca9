"""Work in new processes. A child's peak memory starts from its parent's, so this loads no JAX."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def run_command(folder: Path, method: str) -> tuple[float, float, float]:
    """Seconds, peak gigabytes and gigabytes written, of the whole command with its report."""
    command = "invert", folder / "project.toml", "--out", folder / "run", "--method", method
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(folder / "cache")}
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", "jaxava", *command], env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0 or not list(folder.glob("run/result_segy/*.sgy")):
        raise SystemExit("the command failed")
    print(f"CPU seconds: {usage.ru_utime + usage.ru_stime:.1f}")
    written = sum(file.stat().st_size for file in (folder / "run").rglob("*"))
    shutil.rmtree(folder / "run")
    return seconds, usage.ru_maxrss * 1024 / 1e9, written / 1e9


def apart(function: Callable, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
