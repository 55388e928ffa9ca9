"""The result store: a Zarr group of labelled arrays, with further datasets as subgroups."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._durable import flush, writing
from jaxava._errors import InputError, check_format

FORMAT_VERSION = 1
_VERSION_KEY = "jaxava_format"
_GROUPS_KEY = "jaxava_groups"
UNFINISHED_KEY = "unfinished"
UNFINISHED = "not finished; run the same command again to carry it on"
_BYTES_LOADED = 2**27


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
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=f".{path.name}.", dir=path.parent) as scratch:
            write_groups(Path(scratch, "new"), root, groups)
            for file in Path(scratch, "new").rglob("*"):
                flush(file)
            put_in_place(Path(scratch, "new"), path)


def write_groups(
    path: Path, root: xr.Dataset, groups: Mapping[str, xr.Dataset], *, chunk: int | None = None
) -> None:
    """Write the datasets as they are, in chunks of `chunk` whole traces if that is given."""
    stamped = root.assign_attrs({_VERSION_KEY: FORMAT_VERSION, _GROUPS_KEY: list(groups)})
    for name, dataset in [(None, stamped), *groups.items()]:
        encoding = {
            key: {"chunks": tuple({**x.sizes, "trace": chunk}[dim] for dim in x.dims)}
            for key, x in dataset.variables.items()
            if chunk and "trace" in x.dims
        }
        # Zarr's format 2 has settled text types and consolidated metadata; format 3 has not.
        dataset.drop_encoding().to_zarr(
            path, group=name, mode="a", zarr_format=2, encoding=encoding
        )


def put_in_place(new: Path, path: Path) -> None:
    """Rename a finished store to `path`, and delete the one that was there."""
    old = path.with_name(f".{path.name}.replaced")
    if path.exists():
        shutil.rmtree(old, ignore_errors=True)
        path.rename(old)
    new.rename(path)
    flush(path.parent)
    shutil.rmtree(old, ignore_errors=True)


def check_replaceable(path: Path) -> None:
    """Refuse a path that holds anything but a store of ours."""
    if path.exists():
        _open_root(path)


def read_attributes(path: Path) -> dict[str, Any]:
    return dict(_open_root(path).attrs)


def read_traces(path: Path, rows: slice) -> dict[str, np.ndarray]:
    """Some traces of every array that has them, by the array's path in the store."""
    root = _open_root(path)
    datasets = {"": root} | {f"{name}/": _open(path, name) for name in root.attrs[_GROUPS_KEY]}
    return {
        f"{group}{name}": variable[rows].to_numpy()
        for group, dataset in datasets.items()
        for name, variable in dataset.variables.items()
        if "trace" in variable.dims
    }


def unfinished_path(path: Path) -> Path:
    """The folder that holds a run's work until its store is whole."""
    return path.with_name(f"{path.name}.unfinished")


def read_store(path: str | Path) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """The root dataset and the groups of a store. A large one is read as it is used."""
    path = Path(path)
    if not path.exists() and unfinished_path(path).exists():
        raise InputError(f"{path} is {UNFINISHED}")
    root = _open_root(path)
    del root.attrs[_VERSION_KEY]
    names = root.attrs.pop(_GROUPS_KEY)
    if UNFINISHED_KEY in root.attrs:
        raise InputError(f"{path} is {UNFINISHED}")
    groups = {name: _open(path, name) for name in names}
    if root.nbytes + sum(group.nbytes for group in groups.values()) <= _BYTES_LOADED:
        return root.load(), {name: group.load() for name, group in groups.items()}
    for variable in root.variables.values():
        if variable.ndim == 1:
            variable.load()
    return root, groups


def _open(path: Path, group: str | None = None) -> xr.Dataset:
    # Without the cache, what was read for one purpose does not stay in memory.
    return xr.open_dataset(path.resolve(), engine="zarr", group=group, cache=False)


def _open_root(path: Path) -> xr.Dataset:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            root = _open(path)
    except (OSError, ValueError, KeyError):
        root = xr.Dataset()
    if _VERSION_KEY not in root.attrs:
        raise InputError(f"{path} is not a jaxava result, so it is neither read nor replaced")
    check_format(path, root.attrs[_VERSION_KEY], FORMAT_VERSION)
    return root
