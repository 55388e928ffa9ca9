"""A result store that is filled block by block, and survives a kill at any moment.

Its folder holds the Zarr group and a journal. A block is one chunk of every array. It counts as
written once its record is in the journal, and that is put there after its chunks are on the disk.
"""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from jaxava._durable import flush, replacing, writing
from jaxava._errors import InputError, check_format
from jaxava.io._store._zarr import (
    FORMAT_VERSION,
    UNFINISHED,
    UNFINISHED_KEY,
    put_in_place,
    unfinished_path,
    write_groups,
)

KEPT = "finished work is kept, so free some space and run the same command again"
_CHECKPOINTS = re.compile(r"running_\d+|checkpoint")
_JOURNAL = re.compile(r"(plan|arrays|block_\d+)\.json|piece_\d+\.npz|store|\..*\.partial")


class BlockStore:
    """The unfinished store of `path`. Its caller holds the lock on it.

    Checkpoints of work that did not converge outlive the run in a folder of their own, so that a
    larger budget can carry on from them.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, unfinished_path(path)
        self.group = self.folder / "store"
        self._set_aside = path.with_name(f"{path.name}.checkpoints")

    def plan(self) -> dict[str, Any] | None:
        """What `begin` was given, if a run has begun here."""
        plan = self.note("plan")
        if plan is not None:
            check_format(self.folder, plan.get("format"), FORMAT_VERSION)
        return plan

    @property
    def holds_work(self) -> bool:
        """Whether there is anything to lose but the plan."""
        entries = [entry for entry in _entries(self.folder) if entry.name != "plan.json"]
        return any(path.is_file() for entry in entries for path in (entry, *entry.rglob("*")))

    def begin(self, plan: Mapping[str, Any]) -> None:
        """Record the plan. Without one, whatever else the folder holds counts for nothing."""
        self.put_note("plan", {"format": FORMAT_VERSION, **plan})

    def discard(self, *, keep_checkpoints: bool = False) -> None:
        """Delete the work and its journal. What a user has put in the folder stays."""
        with self._writing():
            for entry in _entries(self.folder) if keep_checkpoints else ():
                if _CHECKPOINTS.fullmatch(entry.name):
                    self._set_aside.mkdir(exist_ok=True)
                    shutil.rmtree(self._set_aside / entry.name, ignore_errors=True)
                    entry.rename(self._set_aside / entry.name)
            (self.folder / "plan.json").unlink(missing_ok=True)
            for folder in [self.folder] if keep_checkpoints else [self.folder, self._set_aside]:
                for entry in _entries(folder):
                    (shutil.rmtree if entry.is_dir() else Path.unlink)(entry)
            for folder in self.folder, self._set_aside:
                with suppress(OSError):
                    folder.rmdir()

    def note(self, name: str) -> Any:
        """An entry of the journal, or None."""
        file = self.folder / f"{name}.json"
        try:
            return json.loads(file.read_bytes()) if file.exists() else None
        except ValueError:
            raise InputError(f"{file} is damaged; delete {self.folder} to start again") from None

    def put_note(self, name: str, content: Any) -> None:
        with self._writing(), replacing(self.folder / f"{name}.json") as scratch:
            scratch.write_text(json.dumps(content), encoding="utf-8")

    def waiting(self) -> set[int]:
        """The first trace of each piece in the journal."""
        return {int(file.stem.removeprefix("piece_")) for file in self._listed("piece_")}

    def piece(self, start: int) -> dict[str, np.ndarray]:
        """Arrays that wait for the rest of their block."""
        try:
            with np.load(self._piece(start), allow_pickle=False) as stored:
                return dict(stored)
        except Exception:
            # A damaged archive can raise nearly anything.
            raise InputError(f"{self._piece(start)} is damaged; delete it and run again") from None

    def put_piece(self, start: int, arrays: Mapping[str, Any]) -> None:
        with self._writing(), replacing(self._piece(start)) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    def drop_piece(self, start: int) -> None:
        self._piece(start).unlink(missing_ok=True)

    def workplace(self, start: int | None) -> Path:
        """A folder for the checkpoints of a piece, or of a result that is made all at once."""
        folder = self.folder / ("checkpoint" if start is None else f"running_{start}")
        if (self._set_aside / folder.name).exists() and not folder.exists():
            with self._writing():
                (self._set_aside / folder.name).rename(folder)
        return folder

    def drop_workplace(self, start: int) -> None:
        shutil.rmtree(self.workplace(start), ignore_errors=True)

    @property
    def is_laid_out(self) -> bool:
        return (self.folder / "arrays.json").exists()

    def lay_out(
        self, root: xr.Dataset, groups: Mapping[str, xr.Dataset], *, traces: int, block: int
    ) -> None:
        """Create empty arrays for `traces` traces, after the pattern of these datasets."""
        datasets = {"": root.assign_attrs({UNFINISHED_KEY: UNFINISHED}), **groups}
        empty = {
            name: dataset.isel(trace=slice(0), missing_dims="ignore").transpose(
                "trace", ..., missing_dims="ignore"
            )
            for name, dataset in datasets.items()
        }
        names = [
            f"{group}/{name}".lstrip("/")
            for group, dataset in empty.items()
            for name, variable in dataset.variables.items()
            if "trace" in variable.dims
        ]
        with self._writing():
            shutil.rmtree(self.group, ignore_errors=True)
            write_groups(self.group, empty.pop(""), empty, chunk=block)
            for name in names:
                array = zarr.open_array(self.group / name, mode="r+", zarr_format=2)
                array.resize((traces, *array.shape[1:]))
            zarr.consolidate_metadata(self.group, zarr_format=2)
        self._laid_out(names)

    def _laid_out(self, names: list[str]) -> None:
        with self._writing():
            for file in self.group.rglob("*"):
                flush(file)
        self.put_note("arrays", names)

    def blank(self, traces: int) -> dict[str, np.ndarray]:
        """Arrays for a block in which nothing is known: NaN, −1 or False."""
        blocks = {}
        for name, array in self._arrays.items():
            truth = array.dtype.kind == "b" or array.attrs.get("dtype") == "bool"
            fill = (
                0 if truth or array.dtype.kind == "u" else -1 if array.dtype.kind == "i" else np.nan
            )
            blocks[name] = np.full((traces, *array.shape[1:]), fill, array.dtype)
        return blocks

    def records(self) -> dict[int, Any]:
        """What `write` was given with each block that is written, in their order."""
        blocks = sorted(int(file.stem.removeprefix("block_")) for file in self._listed("block_"))
        return {block: self.note(f"block_{block}") for block in blocks}

    def forget_arrays(self) -> None:
        """Count no block as written, and the arrays as not laid out."""
        for file in *self._listed("block_"), self.folder / "arrays.json":
            file.unlink(missing_ok=True)

    def write(self, block: int, arrays: Mapping[str, np.ndarray], record: Any) -> None:
        with self._writing():
            for name, array in self._arrays.items():
                start = block * array.chunks[0]
                array[start : start + len(arrays[name])] = arrays[name]
            for name, array in self._arrays.items():
                chunk = array.metadata.encode_chunk_key((block, *[0] * (array.ndim - 1)))
                flush(self.group / name / chunk)
                flush(self.group / name)
        self.put_note(f"block_{block}", record)

    def write_whole(self, root: xr.Dataset, groups: Mapping[str, xr.Dataset]) -> None:
        """In place of blocks, a result that was made all at once."""
        with self._writing():
            shutil.rmtree(self.group, ignore_errors=True)
            write_groups(self.group, root, groups)
        self._laid_out([])

    def finish(self, attributes: Mapping[str, Any]) -> None:
        """Give the whole store its name. The journal stays until it is discarded."""
        with self._writing():
            for leftover in self.group.rglob("*.partial"):
                leftover.unlink()
            root = zarr.open_group(self.group, mode="r+", zarr_format=2, use_consolidated=False)
            kept = {name: x for name, x in root.attrs.items() if name != UNFINISHED_KEY}
            root.attrs.put(kept | dict(attributes))
            zarr.consolidate_metadata(self.group, zarr_format=2)
            for file in self.group.glob(".z*"):
                flush(file)
            put_in_place(self.group, self.path)

    @property
    def is_finished(self) -> bool:
        return self.is_laid_out and not self.group.exists()

    @cached_property
    def _arrays(self) -> dict[str, zarr.Array]:
        arrays = {}
        for name in self.note("arrays"):
            array = zarr.open_array(self.group / name, mode="r+", zarr_format=2)
            config = {"write_empty_chunks": True}
            arrays[name] = zarr.Array(zarr.AsyncArray(array.metadata, array.store_path, config))  # type: ignore[call-overload]
        return arrays

    def _listed(self, prefix: str) -> list[Path]:
        return [entry for entry in _entries(self.folder) if entry.name.startswith(prefix)]

    def _piece(self, start: int) -> Path:
        return self.folder / f"piece_{start}.npz"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with writing(self.folder, kept=KEPT):
            self.folder.mkdir(parents=True, exist_ok=True)
            yield


def _entries(folder: Path) -> list[Path]:
    """The files and folders in it that a run makes."""
    patterns = _CHECKPOINTS, _JOURNAL
    return [x for x in folder.glob("*") if any(one.fullmatch(x.name) for one in patterns)]
