"""The state of a long run, kept on disk so that the same call carries on after an interruption."""

import importlib.metadata
import json
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._durable import StorageError, only_writer, writing
from jaxava.results._archive import Archive
from jaxava.results._identity import budget_differs, differences, fingerprint
from jaxava.results._result import Result

_LAYOUT = "layout"
FORMAT_VERSION = 1
_ARCHIVE = Archive("checkpoint", FORMAT_VERSION)
_KEPT = "the last checkpoint is kept, so free some space and run again"
_SECONDS_TO_WAIT = 60
_OF_A_SAMPLER = ("chains/", "chains.")


class Checkpoint:
    """Named arrays that are replaced as a whole. Without a path it keeps nothing.

    The file is a NumPy ``.npz`` archive with a JSON header, and holds no pickle. One that is
    damaged, foreign or of another run is refused at once, and left as it is. Of two runs on one
    file, the first to save goes on and the other is refused. No lock outlives a call.

    Arrays named ``chains/NAME`` or ``chains.NAME`` are a sampler's own state, and only the
    release that wrote them gets them back. All others, such as draws, are part of the format.

    Args:
        path: the file.
        identity: the inputs and settings that fix the run, by name: numbers, text, arrays or
            pytrees of them. A checkpoint made under others is refused, with the difference named.

    Attributes:
        has_new_budget: whether the stored state was reached under another ``max_iterations`` or
            ``max_seconds``, as the identity's ``options`` give them.
    """

    def __init__(self, path: str | Path | None, identity: Mapping[str, Any]) -> None:
        self.path = None if path is None else Path(path)
        self.has_new_budget = False
        if self.path is None:
            return
        self._version = importlib.metadata.version("jaxava")
        self._identity = fingerprint(identity)
        # Taking the lock also shows now, and not after the first stretch, that we can write here.
        with only_writer(self.path, wait=_SECONDS_TO_WAIT):
            self._stamp = self._read(self.path, arrays=False)[0]

    @classmethod
    def within(
        cls, folder: str | Path | None, name: str, identity: Mapping[str, Any]
    ) -> "Checkpoint":
        """The checkpoint of that name in the folder that a user gave, if any."""
        if folder is not None and Path(folder).is_file():
            raise StorageError(f"checkpoint names a folder, and {folder} is a file")
        return cls(None if folder is None else Path(folder, f"{name}.npz"), identity)

    def load(self) -> dict[str, np.ndarray] | None:
        """What was last saved, if anything."""
        if self.path is None:
            return None
        self._stamp, state = self._read(self.path, arrays=True)
        return None if self._stamp is None else state

    def save(self, state: Mapping[str, Any]) -> None:
        """Replace the stored state, so that a kill at any moment leaves the old or the new."""
        if self.path is None:
            return
        header = {"identity": self._identity, "stamp": uuid.uuid4().hex}
        with only_writer(self.path, wait=_SECONDS_TO_WAIT):
            if self._read(self.path, arrays=False)[0] not in (None, self._stamp):
                raise StorageError(
                    f"another run is writing {self.path}; wait for it, or name another checkpoint"
                )
            with writing(self.path, kept=_KEPT):
                _ARCHIVE.write(self.path, header, state)
            self._stamp = str(header["stamp"])

    def _read(self, path: Path, *, arrays: bool) -> tuple[str | None, dict[str, np.ndarray]]:
        """The stamp of the last save, and on request its arrays."""
        if not path.exists():
            return None, {}
        try:
            with zipfile.ZipFile(path) as archive:
                header = _ARCHIVE.read_header(archive)
                self._check(header)
                skipped = () if header["jaxava_version"] == self._version else _OF_A_SAMPLER
                return header["stamp"], _ARCHIVE.read_arrays(archive, skipped) if arrays else {}
        except StorageError:
            raise
        except PermissionError as error:
            raise StorageError(f"{path} cannot be read: {error.strerror}") from None
        except Exception:
            # A damaged archive can raise nearly anything, from zipfile, zlib, json or NumPy.
            raise StorageError(
                f"{path} is damaged or is not a jaxava checkpoint, so it is neither read nor "
                "replaced; delete it, or name another checkpoint"
            ) from None

    def _check(self, header: dict[str, Any]) -> None:
        if header["format"] > FORMAT_VERSION:
            raise StorageError(
                f"{self.path} has format version {header['format']} and this jaxava reads up to "
                f"{FORMAT_VERSION}; upgrade jaxava"
            )
        if changed := differences(header["identity"], self._identity):
            raise StorageError(
                f"{self.path} is the checkpoint of another run: {changed}. Put that back to carry "
                "on, or delete the checkpoint to start again"
            )
        self.has_new_budget = budget_differs(header["identity"], self._identity)


def pack(result: Result) -> dict[str, np.ndarray]:
    """Its arrays by group and name, and one of text that says how to label them."""
    arrays, layout = {}, {}
    for group, dataset in {"summary": result.summary, **result.groups}.items():
        variables = {}
        for name, variable in dataset.variables.items():
            values = variable.to_numpy()
            arrays[f"{group}/{name}"] = values.astype(str) if values.dtype.hasobject else values
            variables[name] = variable.dims, variable.attrs
        layout[group] = variables, list(dataset.coords), dataset.attrs
    return arrays | {_LAYOUT: np.array(json.dumps(layout))}


def is_packed(arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether these arrays include a result."""
    return _LAYOUT in arrays


def unpack(arrays: Mapping[str, np.ndarray]) -> Result:
    """The inverse of `pack`."""
    groups = {}
    for group, (variables, coordinates, attributes) in json.loads(str(arrays[_LAYOUT])).items():
        labelled = {k: (dims, arrays[f"{group}/{k}"], at) for k, (dims, at) in variables.items()}
        groups[group] = xr.Dataset(labelled, attrs=attributes).set_coords(coordinates)
    return Result(groups.pop("summary"), groups)
