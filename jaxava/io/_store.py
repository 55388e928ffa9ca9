"""The result store: a Zarr group of labelled arrays, with further datasets as subgroups."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from jaxava._errors import InputError

FORMAT_VERSION = 1
_VERSION_KEY = "jaxava_format"
_GROUPS_KEY = "jaxava_groups"


def write_store(
    path: str | Path, root: xr.Dataset, groups: Mapping[str, xr.Dataset], *, overwrite: bool = False
) -> None:
    """Write datasets so that `path` holds either the whole new store or what it held before.

    `xarray.open_zarr(path)` opens `root`. With `overwrite`, only a store of ours is replaced.
    """
    path = Path(path)
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another path, or pass overwrite=True")
    check_replaceable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=f".{path.name}.", dir=path.parent))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        stamped = root.assign_attrs({_VERSION_KEY: FORMAT_VERSION, _GROUPS_KEY: list(groups)})
        for name, dataset in [(None, stamped), *groups.items()]:
            # Zarr's format 2 has settled text types and consolidated metadata; format 3 has not.
            dataset.drop_encoding().to_zarr(scratch / "new", group=name, mode="a", zarr_format=2)
        if path.exists():
            path.rename(scratch / "old")
        (scratch / "new").rename(path)
    finally:
        shutil.rmtree(scratch)


def check_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but a store of ours."""
    if path.exists():
        _open_root(path)


def read_store(path: str | Path) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """The root dataset and the groups of a store, loaded into memory."""
    root = _open_root(Path(path))
    version, names = root.attrs.pop(_VERSION_KEY), root.attrs.pop(_GROUPS_KEY)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version} and this jaxava reads up to {FORMAT_VERSION}; "
            "upgrade jaxava"
        )
    return root.load(), {name: xr.open_zarr(path, group=name, chunks=None).load() for name in names}


def _open_root(path: Path) -> xr.Dataset:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            root: xr.Dataset = xr.open_zarr(path, chunks=None)
    except (OSError, ValueError, KeyError):
        root = xr.Dataset()
    if _VERSION_KEY not in root.attrs:
        raise InputError(f"{path} is not a jaxava result, so it is neither read nor replaced")
    return root
