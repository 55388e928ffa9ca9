"""Under a larger budget, keep the traces that are done and leave the others to be run again.

The traces that are kept go back into the journal as pieces, so the run that follows is like any
other that carries on. The rest go on from their checkpoints.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxava.io._internal import BlockStore, read_attributes, read_traces
from jaxava.results import Result
from jaxava.results._internal import NOT_CONVERGED, has_result
from jaxava.workflow._execute._pieces import Piece, Sizes


def is_cut_short(result: Result) -> bool:
    """Whether a larger budget would have work to do. A network with more steps is another one."""
    if "network" in result.summary.attrs:
        return False
    status = result.summary.get("status")
    return not result.converged if status is None else NOT_CONVERGED in status.to_numpy()


def carry_over_finished(store: BlockStore, sizes: Sizes) -> None:
    """From the finished result, which stays until its successor is whole."""
    attributes = read_attributes(store.path)
    if "failures" not in attributes:
        return  # It was made all at once, and has only its checkpoint to go on from.
    failures = json.loads(attributes["failures"])
    record = {
        "failures": [[trace, reason] for reason, traces in failures.items() for trace in traces],
        "warnings": json.loads(attributes["warnings"]),
        "devices": attributes["device"].split(", "),
    }
    start = 0
    while len((arrays := read_traces(store.path, slice(start, start + sizes.block)))["status"]):
        _put_pieces(store, start, arrays, record, sizes.piece)
        start += sizes.block


def carry_over_unfinished(store: BlockStore, sizes: Sizes) -> None:
    """From the blocks and the pieces of a run that was interrupted."""
    records = store.records()
    short = [x for x in store.waiting() if NOT_CONVERGED in store.piece(x)["status"]]
    if records and not short and not any(x["counts"][NOT_CONVERGED] for x in records.values()):
        return
    for block, record in records.items():
        start = block * sizes.block
        arrays = read_traces(store.group, slice(start, start + sizes.block))
        _put_pieces(store, start, arrays, record, sizes.piece)
    if records or short or not store.waiting():
        store.forget_arrays()
    for start in short:
        store.drop_piece(start)


def _put_pieces(
    store: BlockStore,
    first: int,
    arrays: Mapping[str, np.ndarray],
    record: Mapping[str, Any],
    size: int,
) -> None:
    for offset in range(0, len(arrays["status"]), size):
        start, status = first + offset, arrays["status"][offset : offset + size]
        if NOT_CONVERGED in status:
            continue
        live = {name: x[offset : offset + size][has_result(status)] for name, x in arrays.items()}
        notes = {
            "failures": [x for x in record["failures"] if start <= x[0] < start + size],
            "warnings": record["warnings"],
            "devices": record["devices"],
            "incomplete": int(np.isnan(live["observed"]).all(axis=2).any(axis=1).sum()),
        }
        store.put_piece(start, Piece(start, status, live, notes).to_arrays())
