"""The folder of a run: what lies where, and what may be carried on or replaced."""

import json
import re
import shutil
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from jaxava._durable import replacing, writing
from jaxava._errors import InputError, check_format
from jaxava.io._internal import KEPT, BlockStore, check_replaceable, read_attributes
from jaxava.results import Result
from jaxava.results._internal import budget_differs
from jaxava.workflow._execute._carry_over import (
    carry_over_finished,
    carry_over_unfinished,
    is_cut_short,
)
from jaxava.workflow._execute._pieces import Sizes
from jaxava.workflow._page import is_our_page
from jaxava.workflow._study._identity import changes

FORMAT_VERSION = 1
_EXPORT = r"result_(?:segy|las|maps)/[\w-]+\.\w+"
# A list that came with a folder from elsewhere must not reach beyond these names.
_OUTPUT = re.compile(rf"{_EXPORT}|well_\d+\.zarr|(?:report|prospects)\.html|network\.npz")
_LONGEST_NAME = 48
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class Ledger:
    """The outputs in a run's folder. Its caller holds the lock on the run's result.

    jaxava 0.1 kept no list. Beside a result of that release, the outputs are those that its report
    names, and any that the same run would write again.
    """

    def __init__(self, out: Path, *, has_result: bool, log_stores: Iterable[Path]) -> None:
        self._out, self._path = out, out / ".jaxava_files.json"
        self._unlisted = has_result and not self._path.exists()
        self._names = self._read()
        if self._unlisted:
            self._names = self._of_the_report() | set(map(self._name, log_stores))

    def claim(self, paths: Iterable[Path]) -> list[Path]:
        """List these files as outputs, and return those that have yet to be written."""
        paths = list(paths)
        new = {self._name(path) for path in paths} - self._names
        for name in sorted(new):
            if (self._out / name).exists() and not self._unlisted:
                raise InputError(
                    f"{self._out / name} was not written by this run, so it is not replaced; the "
                    "result is kept, so move that file and run the same command again"
                )
        if new:
            self._write(self._names | new)
        return [path for path in paths if not path.exists()]

    def clear(self, keep: Sequence[Path] = ()) -> None:
        """Delete an earlier run's outputs, which would pass for part of the new one."""
        self._write(self._names)
        kept = {name for name in self._names if is_among(self._out / name, keep)}
        with writing(self._out):
            for path in (self._out / name for name in self._names - kept):
                if path.suffix == ".zarr" and path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
        self._unlisted = False
        self._write(kept)

    def drop(self, prefix: str) -> bool:
        """Delete the files whose names begin so, and say whether there were any."""
        if not (names := {name for name in self._names if name.startswith(prefix)}):
            return False
        with writing(self._out):
            for name in names:
                (self._out / name).unlink(missing_ok=True)
        self._write(self._names - names)
        return True

    def _name(self, path: Path) -> str:
        return path.relative_to(self._out).as_posix()

    def _read(self) -> set[str]:
        if not self._path.exists():
            return set()
        try:
            content = json.loads(self._path.read_bytes())
            version, names = content["format"], set(filter(_OUTPUT.fullmatch, content["files"]))
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self._path} is damaged; delete it and run again") from None
        check_format(self._path, version, FORMAT_VERSION)
        return names

    def _write(self, names: set[str]) -> None:
        content = {"format": FORMAT_VERSION, "files": sorted(names)}
        with writing(self._path, kept=KEPT), replacing(self._path) as scratch:
            scratch.write_text(json.dumps(content), encoding="utf-8")
        self._names = names

    def _of_the_report(self) -> set[str]:
        report = self._out / "report.html"
        if not is_our_page(report):
            return set()
        page = report.read_text(encoding="utf-8", errors="replace")
        lists = re.findall(r'<h2>(?:Files|Exported maps)</h2>\s*<p class="note">([^<]*)', page)
        return {report.name, *re.findall(_EXPORT, " ".join(lists))}


class RunFolder:
    """The places of a run's files.

    Attributes:
        store: the result while it is made; its `path` is that of the finished one.
        log_stores: by the index of each well whose logs are inverted.
    """

    def __init__(self, out: str | Path, logged_wells: Sequence[int], overwrite: bool) -> None:
        self.store, self.report = BlockStore(Path(out, "result.zarr")), Path(out, "report.html")
        self.segy, self.las = Path(out, "result_segy"), Path(out, "result_las")
        self.maps, self.network = Path(out, "result_maps"), Path(out, "network.npz")
        self.prospects = Path(out, "prospects.html")
        self.log_stores = {n: Path(out, f"well_{n + 1}.zarr") for n in logged_wells}
        self._overwrite = overwrite
        for path in self.store.path, *self.log_stores.values():
            check_replaceable(path)
        for path in self.report, self.segy, self.las, self.maps, *self.log_stores.values():
            if path.exists() and not (overwrite or self.store.path.exists()):
                raise InputError(f"{path} exists; choose another --out, or pass --overwrite")
        if self.report.exists() and not (self.store.path.exists() or is_our_page(self.report)):
            raise InputError(f"{self.report} is not a jaxava report; move it out of the way")

    def open(self, identity: dict[str, Any], sizes: Sizes) -> Sizes | None:
        """The sizes of the run to begin or carry on; None if its result is there already."""
        store, plan = self.store, self.store.plan()
        extends = store.path.exists() and not self._overwrite
        if extends and not self._is_cut_short(identity):
            return None
        changed = changes(plan["identity"], identity) if plan else ""
        if plan and not changed:
            raised = budget_differs(plan["identity"]["inputs"], identity["inputs"])
            if not store.is_finished:
                if raised:
                    carry_over_unfinished(store, Sizes(*plan["sizes"]))
                    store.begin(plan | {"identity": identity})
                return Sizes(*plan["sizes"])
            if store.path.exists() and not (raised or extends):
                return None
        if changed and store.holds_work and not self._overwrite:
            raise InputError(
                f"{store.folder} is another run, not yet finished: {changed}. Put that back to "
                "carry on, choose another --out, or pass --overwrite to start again"
            )
        store.discard(keep_checkpoints=extends)
        if extends:
            carry_over_finished(store, sizes)
        store.begin({"identity": identity, "sizes": list(sizes)})
        return sizes

    def _is_cut_short(self, identity: dict[str, Any]) -> bool:
        """Whether the finished result did not converge and now has a larger budget."""
        stored = json.loads(read_attributes(self.store.path).get("identity", "null"))
        if other := changes(stored, identity) if stored else "it has no project":
            raise InputError(
                f"{self.store.path} is the finished result of another run: {other}. Choose another "
                "--out, or pass --overwrite"
            )
        raised = budget_differs(stored["inputs"], identity["inputs"])
        return raised and is_cut_short(Result.load(self.store.path))

    @cached_property
    def ledger(self) -> Ledger:
        """Of the outputs beside the result. It is first read under the lock on the result."""
        has_result, log_stores = self.store.path.exists(), self.log_stores.values()
        return Ledger(self.report.parent, has_result=has_result, log_stores=log_stores)


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Whether it is one of those files, by whatever name."""
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def file_names(names: Iterable[object]) -> list[str]:
    """Stems of ASCII letters, digits, "-" and "_" that differ on every file system."""
    stems: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        decomposed = unicodedata.normalize("NFKD", str(name))
        letters = "".join(c for c in decomposed if not unicodedata.combining(c))
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", letters)[:_LONGEST_NAME].strip("_-") or str(number)
        while stem.lower() in stems or _RESERVED.fullmatch(stem):
            stem = f"{stem}_{number}"
        stems[stem.lower()] = stem
    return list(stems.values())
