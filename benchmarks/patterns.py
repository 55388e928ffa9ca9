"""The cost of `mixture` on real geometry: every trace has its own mute and zone thicknesses.

The figures are CPU time of all threads, through `run_project` from the first block to the last:
reading, setting the solver up, inverting and storing. The fit of the prior and the report are left
out. The same run on traces that are all alike, and one of format 1, are given beside it.
"""

import tempfile
import time
import warnings
from pathlib import Path

from _figures import parser_for, report
from _ragged_survey import write_project

from jaxava.methods import Progress
from jaxava.workflow import run_project


class Finished(Exception):
    """The last block is stored."""


def milliseconds(folder: Path, traces: int, *, ragged: bool, format: int = 2) -> float:
    project = write_project(folder, traces, ragged=ragged, format=format, volumes=False)
    marks = []

    def watch(progress: Progress) -> None:
        marks.append(time.process_time())
        if progress.done == progress.total == traces:
            raise Finished

    try:
        with warnings.catch_warnings(action="ignore"):
            run_project(project, out=folder / "run", method="mixture", progress=watch)
    except Finished:
        return 1000 * (marks[-1] - marks[0]) / traces
    raise RuntimeError("the run never reported its last trace")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--traces", type=int, default=2000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, traces = Path(scratch), arguments.traces
        figures = {
            "milliseconds": milliseconds(folder / "ragged", traces, ragged=True),
            "milliseconds_alike": milliseconds(folder / "alike", traces, ragged=False),
            "milliseconds_format_1": milliseconds(folder / "first", 12, ragged=True, format=1),
        }
    report(figures, arguments.json)


if __name__ == "__main__":
    main()
