"""Named arrays with a JSON header, as a NumPy ``.npz`` archive that holds no pickle."""

import importlib.metadata
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxava._durable import replacing, writing
from jaxava._errors import InputError, check_format


@dataclass(frozen=True)
class Archive:
    """One kind of file, such as "network", and the newest version of its format."""

    kind: str
    version: int

    def write(self, path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """A kill at any moment leaves the old file or the new."""
        stamp = {"format": self.version, "jaxava_version": importlib.metadata.version("jaxava")}
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr(self._header, json.dumps(stamp | dict(header)))
            for name, values in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)

    def read_header(self, archive: zipfile.ZipFile) -> dict[str, Any]:
        return dict(json.loads(archive.read(self._header)))

    def read_arrays(
        self, archive: zipfile.ZipFile, skipped: tuple[str, ...] = ()
    ) -> dict[str, np.ndarray]:
        """All but those whose names start in one of the `skipped` ways."""
        arrays = {}
        for name in archive.namelist():
            if name != self._header and not name.startswith(skipped):
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member)
        return arrays

    def save(self, path: Path, arrays: Mapping[str, Any], *, overwrite: bool) -> None:
        """For a user's own file. Only one of the same kind is ever replaced."""
        if path.exists():
            if not overwrite:
                raise InputError(f"{path} exists; choose another path, or pass overwrite=True")
            self.load(path)
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self.write(path, {}, arrays)

    def load(self, path: Path) -> dict[str, np.ndarray]:
        """What `save` wrote. The archive's own checksums show any damage."""
        if not path.exists():
            raise InputError(f"{path} does not exist")
        try:
            with zipfile.ZipFile(path) as archive:
                check_format(path, self.read_header(archive)["format"], self.version)
                return self.read_arrays(archive)
        except InputError:
            raise
        except PermissionError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}") from None
        except Exception:
            # A damaged archive can raise nearly anything, from zipfile, zlib, json or NumPy.
            raise InputError(
                f"{path} is damaged or is not a jaxava {self.kind}, so it is neither read nor "
                "replaced"
            ) from None

    @property
    def _header(self) -> str:
        return f"jaxava_{self.kind}.json"
