"""Share the traces of a run among the cores."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed

import jax

from jaxava.methods._method import Progress, Reporter
from jaxava.results import Result
from jaxava.samplers._driver import count_cores


def for_each_trace(
    invert_one: Callable[[int, Reporter, int | None], Result], count: int, report: Reporter
) -> list[Result]:
    """Call ``invert_one(trace, report, threads)`` for every trace.

    One trace has all the cores and reports for itself. Of several, each has one core.
    """
    if count == 1:
        return [invert_one(0, report, None)]
    x64, stopping = bool(jax.config.read("jax_enable_x64")), threading.Event()

    def give_way(_: Progress) -> None:
        if stopping.is_set():
            raise CancelledError

    def work(trace: int) -> Result:
        with jax.enable_x64(x64):
            return invert_one(trace, give_way, 1)

    report(Progress(0, count, f"0 of {count} traces"))
    with ThreadPoolExecutor(count_cores()) as pool:
        futures = [pool.submit(work, trace) for trace in range(count)]
        try:
            failures = 0
            for done, future in enumerate(as_completed(futures), 1):
                failures += not future.result().converged
                aside = f", {failures} NOT CONVERGED" if failures else ""
                report(Progress(done, count, f"{done} of {count} traces{aside}"))
        finally:
            # After an error or Ctrl-C, running traces stop at their next chunk.
            stopping.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]
