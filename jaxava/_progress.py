"""A progress bar on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_SECONDS_BETWEEN_LINES = 10.0


class Progress(NamedTuple):
    """How far a run has come: `done` of about `total`, and a `note` on its state."""

    done: float
    total: float
    note: str


Reporter = Callable[[Progress], None]


@contextmanager
def progress_bar(progress: bool | Reporter) -> Iterator[Reporter]:
    """A function to call with each `Progress`: the caller's own, a bar, or silence."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda _: None
        return

    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter or not console.is_terminal:
        yield _Lines()
        return
    columns = (
        rich.BarColumn(),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    with rich.Progress(*columns, console=console) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda at: bar.update(task, completed=at[0], total=at[1], description=at[2])


class _Lines:
    """For logs and notebooks: a line now and then, and one at the end."""

    def __init__(self) -> None:
        self._start, self._last = time.monotonic(), -float("inf")

    def __call__(self, at: Progress) -> None:
        done, total, note = at
        now = time.monotonic()
        if done >= total or now - self._last > _SECONDS_BETWEEN_LINES:
            self._last = now
            print(f"[{now - self._start:4.0f} s] {note}", file=sys.stderr, flush=True)
