"""Kills, Ctrl-C and full disks lose nothing, and nothing is mixed or replaced unasked."""

import errno
import os
import signal
import subprocess
import sys

import pytest
import segyio
import zarr

from jaxava import InputError, Result
from jaxava._durable import only_writer
from jaxava.workflow._study._assembly import Study

# The command, first with files held to 1 kB by the system, and then killed within its second block.
VICTIM = """
import os, resource, signal, sys
import zarr
from jaxava.cli import main
from jaxava.methods import Linear
from jaxava.workflow import _survey_task as task

Linear._largest_block = 16
studies, prepare, write = [], task.prepare, zarr.Array.__setitem__
task.prepare = lambda *x: studies[0] if studies else studies.append(prepare(*x)) or studies[0]
_, most = resource.getrlimit(resource.RLIMIT_FSIZE)

def limited(size):
    def setitem(array, rows, values):
        if rows == slice(0, 16):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, most))
        write(array, rows, values)
    return setitem

def deadly(array, rows, values):
    write(array, rows, values)
    if array.ndim == 3 and rows == slice(16, 32):
        os.kill(os.getpid(), signal.SIGKILL)

for zarr.Array.__setitem__ in limited(1000), deadly:
    print(main(sys.argv[1:]), flush=True)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
"""


def interrupt_after(traces):
    def progress(at):
        if at.done >= traces:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def inverted(monkeypatch):
    """How many traces each call was given."""
    counts, invert = [], Study.invert

    def counting(study, positions, *arguments, **options):
        counts.append(len(positions))
        return invert(study, positions, *arguments, **options)

    monkeypatch.setattr(Study, "invert", counting)
    return counts


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL and a limit on the size of files")
def test_a_refused_write_and_a_kill_within_a_block(
    run, project, tmp_path, inverted, assert_same_run
):
    command = ["invert", project, "--out", tmp_path / "run", "--method", "linear"]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    victim = subprocess.run(
        [sys.executable, "-c", VICTIM, *command], capture_output=True, text=True, env=environment
    )
    assert (victim.returncode, victim.stdout) == (-signal.SIGKILL, "2\n"), victim.stderr
    assert "finished work is kept" in victim.stderr and "Traceback" not in victim.stderr
    with pytest.raises(InputError, match="not finished"):
        Result.load(tmp_path / "run/result.zarr")
    with pytest.raises(InputError, match="not finished"):
        Result.load(tmp_path / "run/result.zarr.unfinished/store")

    run(tmp_path / "run")
    assert inverted == [16, 10]
    run(tmp_path / "whole")
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def test_a_disk_that_fills_again_and_again(run, tmp_path, monkeypatch, assert_same_run):
    """Every attempt gets one more atomic step through, so each of them fails once."""
    run(tmp_path / "whole")
    failed, replace, rename = set(), os.replace, os.rename

    def full_once(move):
        def moved(source, target):
            name = os.path.basename(target)  # noqa: PTH119
            steps = "plan arrays block_0 block_2 result.zarr vs_mean.sgy Crest.las".split()  # noqa: SIM905
            if name.removesuffix(".json") in steps and name not in failed:
                failed.add(name)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            move(source, target)

        return moved

    monkeypatch.setattr(os, "replace", full_once(replace))
    monkeypatch.setattr(os, "rename", full_once(rename))
    for _ in range(7):
        with pytest.raises(InputError, match=r"No space left.*same command again"):
            run(tmp_path / "run")
    run(tmp_path / "run")
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def test_an_unfinished_run_refuses_every_change_by_name(run, copy, tmp_path, inverted):
    out = tmp_path / "run"
    with pytest.raises(KeyboardInterrupt):
        run(out, progress=interrupt_after(16))
    for change, words in [
        (("seed = 0", "seed = 5"), "inversion.seed was 0 and is now 5"),
        (("end = 2.120", "end = 2.1"), "finished: window.end was 2.12 and is now 2.1;"),
    ]:
        with pytest.raises(InputError, match=words):
            run(out, copy(change))
    with pytest.raises(InputError, match="method was 'linear' and is now 'mixture'"):
        run(out, method="mixture")

    with segyio.open(tmp_path / "mid.sgy", "r+") as file:
        file.trace[40] = file.trace[40] + 1
    with pytest.raises(InputError, match=r"stacks\[2\].file was 'amplitudes"):
        run(out, copy())
    (tmp_path / "mid.sgy").unlink()
    (tmp_path / "north.las").write_text((tmp_path / "north.las").read_text() + "\n")
    with pytest.raises(InputError, match=r"wells\[2\].file was"):
        run(out, copy())
    (tmp_path / "north.las").unlink()

    # Moved files, a new title and other outputs are the same run.
    inverted.clear()
    assert run(out, copy(("Demo", "Field"), extra="[output]\nsegy = []")).inverted
    assert sum(inverted) <= 26


def test_a_finished_run_is_kept_until_its_successor_is_whole(run, copy, tmp_path, inverted):
    out, other = (
        tmp_path / "run",
        copy(("seed = 0", "seed = 1"), extra='[output]\nsegy = ["vp_p10"]'),
    )
    first = run(out)
    written = {file: file.stat().st_mtime_ns for file in out.rglob("*") if file.suffix != ".lock"}
    assert not run(out).inverted and sum(inverted) == 42
    with pytest.raises(InputError, match=r"finished result of another run: inversion\.seed"):
        run(out, other)
    with pytest.raises(KeyboardInterrupt):
        run(out, other, overwrite=True, progress=interrupt_after(32))
    assert written == {file: file.stat().st_mtime_ns for file in written}

    inverted.clear()
    second = run(out, other, overwrite=True)
    assert sum(inverted) <= 10 and second.result.summary.attrs["seed"] == 1
    assert not first.files[0].exists() and second.files[0].name == "vp_p10.sgy"
    more = run(out, copy(("seed = 0", "seed = 1")))
    assert not more.inverted and first.files[0].exists()


def test_two_runs_cannot_write_to_one_store(run, tmp_path):
    with only_writer(tmp_path / "result.zarr"), pytest.raises(InputError, match="another run is"):
        run(tmp_path)


def test_the_store_says_what_made_it_and_holds_only_numbers_and_text(run, tmp_path):
    run(tmp_path)
    group = zarr.open_group(tmp_path / "result.zarr", mode="r")
    assert {"jaxava_format", "jaxava_version", "seed", "settings", "project"} < set(group.attrs)
    assert "unfinished" not in group.attrs and group.attrs["device"] == "CPU"
    assert {array.dtype.kind for _, array in group.arrays()} <= set("biufU")
