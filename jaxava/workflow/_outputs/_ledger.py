"""The list of the files that jaxava wrote beside a result. No other file is deleted or replaced."""

import json
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from jaxava._durable import replacing, writing
from jaxava._errors import InputError, check_format
from jaxava.io._internal import KEPT
from jaxava.workflow._page import is_our_page

FORMAT_VERSION = 1
_EXPORT = r"result_(?:segy|las|maps)/[\w-]+\.\w+"
# A list that came with a folder from elsewhere must not reach beyond these names.
_OUTPUT = re.compile(rf"{_EXPORT}|well_\d+\.zarr|report\.html")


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

    def clear(self) -> None:
        """Delete an earlier run's outputs, which would pass for part of the new one."""
        self._write(self._names)
        with writing(self._out):
            for path in (self._out / name for name in self._names):
                if path.suffix == ".zarr" and path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink(missing_ok=True)
        self._unlisted = False
        self._write(set())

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
