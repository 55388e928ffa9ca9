import pytest
import xarray as xr

from jaxava import InputError, Result
from jaxava.io._store import _block_store
from jaxava.io._store import _zarr as _store
from jaxava.workflow._outputs._folder import RunFolder


def identity(length):
    return {"inputs": {"length": {"text": str(length)}}, "model": {}}


def test_another_run_stands_in_the_way_only_once_it_has_work_to_lose(tmp_path):
    folder = RunFolder(tmp_path, [], overwrite=False)
    folder.open(identity(1), (1, 1))
    assert folder.open(identity(2), (1, 1)) and folder.store.plan()["identity"] == identity(2)
    folder.store.put_piece(0, {"values": [1.0]})
    with pytest.raises(InputError, match="not yet finished: length was 2 and is now 3"):
        folder.open(identity(3), (1, 1))
    assert folder.store.waiting() == {0}


def test_a_later_releases_work_is_neither_read_nor_replaced(tmp_path, monkeypatch):
    result, store = Result(xr.Dataset({"x": 1.0}), {}), tmp_path / "finished/result.zarr"
    with monkeypatch.context() as later:
        for module in _store, _block_store:
            later.setattr(module, "FORMAT_VERSION", 2)
        result.save(store)
        RunFolder(tmp_path, [], overwrite=False).open(identity(1), (1, 1))
    for use in (
        lambda: Result.load(store),
        lambda: result.save(store, overwrite=True),
        lambda: RunFolder(store.parent, [], overwrite=True),
        lambda: RunFolder(tmp_path, [], overwrite=True).open(identity(1), (1, 1)),
    ):
        with pytest.raises(InputError, match=r"format version 2.*upgrade"):
            use()
