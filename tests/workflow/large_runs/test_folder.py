import pytest

from jaxava import InputError
from jaxava.workflow._folder import RunFolder


def identity(length):
    return {"inputs": {"length": {"text": str(length)}}, "model": {}}


def test_another_run_stands_in_the_way_only_once_it_has_work_to_lose(tmp_path):
    folder = RunFolder(tmp_path, [], overwrite=False)
    folder.open(identity(1), (1, 1))
    assert folder.open(identity(2), (1, 1))["identity"] == identity(2)
    folder.store.put_piece(0, {"values": [1.0]})
    with pytest.raises(InputError, match="not yet finished: length was 2 and is now 3"):
        folder.open(identity(3), (1, 1))
    assert folder.store.has_piece(0)
