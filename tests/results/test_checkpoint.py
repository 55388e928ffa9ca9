import errno
import importlib.metadata
import json
import os
import zipfile
from functools import partial

import jax
import numpy as np
import pytest

from jaxava import InputError, ricker
from jaxava.results._checkpoint import Checkpoint

STATE = {"chains/latent": np.arange(600.0).reshape(3, -1), "done": 7, "file": np.array(["é"])}


def identity(**changes):
    gather = np.r_[np.nan, np.arange(20.0)]
    wanted = {"seed": 1, "gather": gather, "wavelet": ricker(30.0), "key": jax.random.key(0)}
    return wanted | {"options": {"ess": 400, "rule": partial(max, 2)}} | changes


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "new folder" / "run.checkpoint"
    checkpoint = Checkpoint(path, identity())
    assert checkpoint.load() is None
    checkpoint.save({"earlier": 1})
    checkpoint.save(STATE)
    return path


def test_the_last_state_comes_back(saved):
    np.testing.assert_equal(Checkpoint(saved, identity(seed=np.int64(1))).load(), STATE)
    assert np.load(saved, allow_pickle=False)["done"] == 7


def test_nothing_is_kept_without_a_path():
    checkpoint = Checkpoint(None, identity())
    checkpoint.save(STATE)
    assert checkpoint.load() is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"gather": np.arange(21.0)}, "gather has changed"),
        ({"wavelet": ricker(31.0)}, r"wavelet\.dt was"),
        ({"key": jax.random.key(1)}, r"key was \[0, 0\] and is now \[0, 1\]"),
        ({"options": {"ess": 400.0, "rule": partial(max, 3)}}, r"run: options.rule.arguments\[1\]"),
        ({"extra": "a"}, "extra was not set and is now 'a'"),
    ],
)
def test_another_run_is_refused_with_the_difference(saved, change, words):
    with pytest.raises(InputError, match=words):
        Checkpoint(saved, identity(**change))


@pytest.mark.parametrize(
    "spoil", [lambda b: b[:-40], lambda b: b"notes", lambda b: b[:-3000] + b"!" + b[-2999:]]
)
def test_a_damaged_or_foreign_file_is_left_alone(saved, spoil):
    saved.write_bytes(content := spoil(saved.read_bytes()))
    with pytest.raises(InputError, match="damaged or is not"):
        Checkpoint(saved, identity()).load()
    assert saved.read_bytes() == content


def test_a_later_format_is_refused(saved):
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("jaxava_checkpoint.json", json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format version 2"):
        Checkpoint(saved, identity())


def test_the_second_writer_is_refused(saved):
    first, second = Checkpoint(saved, identity()), Checkpoint(saved, identity())
    first.save({"done": 8})
    with pytest.raises(InputError, match="another run is writing"):
        second.save({"done": 9})
    assert first.load() == {"done": 8}


def test_a_full_disk_keeps_the_old_state(saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    checkpoint = Checkpoint(saved, identity())
    with monkeypatch.context() as patch, pytest.raises(InputError, match="checkpoint is kept"):
        patch.setattr(os, "fsync", full)
        checkpoint.save({"done": 8})
    assert checkpoint.load()["done"] == 7
    assert not list(saved.parent.glob("*.partial"))


def test_no_pickle_is_written(saved):
    with pytest.raises(ValueError, match="allow_pickle"):
        Checkpoint(saved, identity()).save({"done": object()})


def test_another_release_gets_all_but_the_samplers_own_state(saved, monkeypatch):
    monkeypatch.setattr(importlib.metadata, "version", lambda _: "99.0")
    assert Checkpoint(saved, identity()).load().keys() == {"done", "file"}


def test_a_file_is_refused_as_a_folder(saved):
    with pytest.raises(InputError, match="names a folder"):
        Checkpoint.within(saved, "map", identity())
