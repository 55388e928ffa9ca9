"""The folder of a run: what lies where, and what may be carried on or replaced."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from jaxava._errors import InputError
from jaxava.io._block_store import BlockStore
from jaxava.io._store import check_replaceable, read_attributes
from jaxava.workflow._inputs import changes
from jaxava.workflow._ledger import Ledger
from jaxava.workflow._page import is_our_page
from jaxava.workflow._schema._wells import WellSection


class RunFolder:
    """The places of a run's files.

    Attributes:
        store: the result while it is made; its `path` is that of the finished one.
        log_stores: by the index of each well whose logs are inverted.
    """

    def __init__(self, out: str | Path, wells: Sequence[WellSection], overwrite: bool) -> None:
        self.store, self.report = BlockStore(Path(out, "result.zarr")), Path(out, "report.html")
        self.segy, self.las = Path(out, "result_segy"), Path(out, "result_las")
        self.maps = Path(out, "result_maps")
        chosen = [index for index, well in enumerate(wells) if well.invert_logs]
        self.log_stores = {index: Path(out, f"well_{index + 1}.zarr") for index in chosen}
        self._overwrite = overwrite
        for path in self.store.path, *self.log_stores.values():
            check_replaceable(path)
        for path in self.report, self.segy, self.las, self.maps, *self.log_stores.values():
            if path.exists() and not (overwrite or self.store.path.exists()):
                raise InputError(f"{path} exists; choose another --out, or pass --overwrite")
        if self.report.exists() and not (self.store.path.exists() or is_our_page(self.report)):
            raise InputError(f"{self.report} is not a jaxava report; move it out of the way")

    def open(self, identity: dict[str, Any], sizes: tuple[int, int]) -> dict[str, Any] | None:
        """The plan of the run to begin or carry on; None if its result is there already."""
        store, plan = self.store, self.store.plan()
        changed = changes(plan["identity"], identity) if plan else ""
        if store.path.exists() and not self._overwrite:
            stored = read_attributes(store.path).get("identity")
            if other := changes(json.loads(stored), identity) if stored else "it has no project":
                raise InputError(
                    f"{store.path} is the finished result of another run: {other}. Choose another "
                    "--out, or pass --overwrite"
                )
            return None
        if plan and not changed:
            if not store.is_finished:
                return plan
            if store.path.exists():
                return None
        if changed and store.holds_work and not self._overwrite:
            raise InputError(
                f"{store.folder} is another run, not yet finished: {changed}. Put that back to "
                "carry on, choose another --out, or pass --overwrite to start again"
            )
        store.begin({"identity": identity, "sizes": list(sizes)})
        return store.plan()

    @cached_property
    def ledger(self) -> Ledger:
        """Of the outputs beside the result. It is first read under the lock on the result."""
        has_result, log_stores = self.store.path.exists(), self.log_stores.values()
        return Ledger(self.report.parent, has_result=has_result, log_stores=log_stores)
