"""What became of a run's traces: totals for the store, and warnings for the user."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxava._errors import ConvergenceWarning
from jaxava.methods._internal import warn_about
from jaxava.results import Result
from jaxava.results._internal import DEAD, FAILED, has_result
from jaxava.workflow._messages import alike, warn_of_input

_REASONS_SHOWN = 3


def totals(records: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The store's attributes, from the record of each block."""
    failures: dict[str, list[int]] = {}
    for record in records:
        for trace, reason in record["failures"]:
            failures.setdefault(reason, []).append(trace)
    groups = alike(text for record in records for text in record["warnings"])
    told = [first + " (and likewise in other blocks of traces)" * bool(x) for first, x in groups]
    return {
        "failures": json.dumps(failures),
        "warnings": json.dumps(told),
        "device": ", ".join(sorted({name for record in records for name in record["devices"]})),
        "incomplete_traces": sum(record["incomplete"] for record in records),
    }


def announce(result: Result) -> None:
    """Warn once of everything that the blocks met, whenever they were run."""
    summary = result.summary
    if "failures" not in summary.attrs:
        return
    status, count = summary["status"].to_numpy(), summary.sizes["trace"]
    small = ("trace",), ("trace", "angle")
    numbers = summary[[name for name, values in summary.items() if values.dims in small]]
    warn_about(Result(numbers.isel(trace=has_result(status)), {}))
    if failed := int((status == FAILED).sum()):
        reasons = sorted(json.loads(summary.attrs["failures"]).items(), key=lambda x: -len(x[1]))
        first = np.column_stack([summary["inline"], summary["crossline"]])
        told = "; ".join(
            "{} from inline {}, crossline {} on: {}".format(len(traces), *first[traces[0]], reason)
            for reason, traces in reasons[:_REASONS_SHOWN]
        )
        message = f"{failed} of {count} traces failed and have no result ({told})"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    for number, fate in (
        (int((status == DEAD).sum()), "have no data in the window, and are flagged as dead"),
        (summary.attrs["incomplete_traces"], "lack one or more stacks and rest on the others"),
    ):
        if number:
            warn_of_input(f"{number} of {count} traces {fate}")
    for message in json.loads(summary.attrs["warnings"]):
        warn_of_input(message)
