"""Blocks give what one call gives, and a bad or a slow trace troubles no other."""

import dataclasses
import json
import threading
import warnings

import numpy as np
import pytest
import segyio
import xarray as xr

from jaxava import ConvergenceWarning, InputError, InputWarning, Result
from jaxava.io._store import _zarr as _store
from jaxava.io._store._block_store import BlockStore
from jaxava.methods import Linear
from jaxava.methods._engine._threads import TracePool
from jaxava.samplers._hardware import Hardware
from jaxava.workflow import _estimate
from jaxava.workflow._execute._blocks import Stream
from jaxava.workflow._execute._pieces import Job, Sizes
from jaxava.workflow._execute._place import _Threads
from jaxava.workflow._study._assembly import Study


def test_blocks_match_one_call_and_a_large_store_is_not_loaded(
    run, copy, study, tmp_path, monkeypatch
):
    monkeypatch.setattr(_store, "_BYTES_LOADED", 0)
    notes = []
    path = copy(extra="[inversion.mixture]\ndraws = 2")
    stored = run(tmp_path / "run", path, method="mixture", progress=notes.append).result
    assert not stored.facies_probability.variable._in_memory
    assert any("a second" in at.note or "a minute" in at.note for at in notes if "left" in at.note)
    gathers = study.survey.gathers(study.positions)
    whole = study.invert(study.positions, gathers, "mixture", draws=2, progress=False)
    xr.testing.assert_allclose(stored.summary.drop_vars("status"), whole.summary, 1e-4, 0.05)
    np.testing.assert_allclose(stored.facies_probability, whole.facies_probability, atol=1e-4)
    one = stored.trace(inline=104, crossline=203)
    xr.testing.assert_allclose(one.posterior, whole.trace(23).posterior, 1e-4)


def test_dead_and_failed_traces_are_flagged_and_told_of_once(run, copy, tmp_path, monkeypatch):
    path, invert = copy(), Study.invert
    for name, dead in ("near", range(18)), ("mid", range(17)), ("far", range(17)):
        with segyio.open(tmp_path / f"{name}.sgy", "r+") as file:
            for trace in dead:
                file.trace[trace] = 0 * file.trace[trace]
            for trace in 20, 40:
                file.trace[trace] = 30 * file.trace[trace]

    def fussy(study, positions, *arguments, **options):
        warnings.warn("a remark on the model", InputWarning, stacklevel=1)
        if [104, 205] in positions.tolist():
            raise np.linalg.LinAlgError("singular")
        return invert(study, positions, *arguments, **options)

    def stop(at):
        if at.done >= 32:
            raise KeyboardInterrupt

    monkeypatch.setattr(Study, "invert", fussy)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "run", path, progress=stop)
    with pytest.warns((InputWarning, ConvergenceWarning)) as raised:
        done = run(tmp_path / "run", path)
    messages = [str(warning.message) for warning in raised]
    assert messages == done.report.read_text().splitlines() and len(messages) == 6
    for words in (
        "at 2 of 24 traces the residuals",
        "at 2 of 24 traces (data_flags in the result marks them) the data are louder",
        "1 of 42 traces failed and have no result (1 from inline 104, crossline 205 on: LinAlg",
        "17 of 42 traces have no data",
        "1 of 42 traces lack one or more",
        "a remark on the model",
    ):
        assert any(message.startswith(words) for message in messages), words

    summary = done.result.summary
    assert summary["status"].values.tolist() == [2] * 17 + [0] * 8 + [3] + [0] * 16
    assert json.loads(summary.attrs["failures"]) == {"LinAlgError: singular": [25]}
    np.testing.assert_array_equal(summary["vp_mean"].isnull().any("time"), summary["status"] > 0)
    assert summary["x"].notnull().all() and not done.result.converged
    assert "17 dead, 1 failed" in repr(done.result)
    with pytest.raises(InputError, match="flagged as dead"):
        done.result.trace(0).plot()


@pytest.mark.parametrize(
    ("error", "raised"), [(InputError("no such rock"), InputError), (MemoryError(), MemoryError)]
)
def test_a_fault_of_the_run_flags_no_trace(run, tmp_path, monkeypatch, error, raised):
    def broken(*_, **__):
        raise error

    with monkeypatch.context() as patch, pytest.raises(raised):
        patch.setattr(Study, "invert", broken)
        run(tmp_path)
    assert (run(tmp_path).result.summary["status"] == 0).all()


def test_a_slow_trace_holds_up_no_other_and_finished_ones_outlive_it(study, tmp_path, monkeypatch):
    few = dataclasses.replace(study, positions=study.positions[:7])
    job, store = Job(few, Linear(), keeps_draws=True), BlockStore(tmp_path / "result.zarr")
    release, invert, seen = threading.Event(), Study.invert, []

    def slow_at_first(study, positions, *arguments, **options):
        seen.append(positions[0, 1])
        if positions[0, 1] == 201:
            assert release.wait(120)
        return invert(study, positions, *arguments, **options)

    def stop(at):
        if at.done == 6:
            release.set()
            raise KeyboardInterrupt

    def stream(report):
        with TracePool([Hardware(1)] * 2) as pool:
            Stream(job, store, Sizes(4, 1)).run(_Threads(job, pool, store), report)

    monkeypatch.setattr(Study, "invert", slow_at_first)
    store.begin({})
    with pytest.raises(KeyboardInterrupt):
        stream(stop)
    assert list(store.records()) == [1]
    seen.clear()
    stream(lambda _: None)
    store.finish({})
    assert seen == [201]
    whole = invert(few, few.positions, few.survey.gathers(few.positions), "linear", progress=False)
    stored = Result.load(store.path).summary
    np.testing.assert_allclose(stored["vp_mean"], whole.summary["vp_mean"], rtol=1e-5)


def test_a_dry_run_writes_nothing_and_foretells_the_disk(run, project, tmp_path, monkeypatch):
    monkeypatch.setattr(_estimate, "_ROUNDS", 2)
    out = tmp_path / "run"
    estimate = _estimate.estimate_project(project, out=out, method="linear", progress=False)
    assert not out.exists() and (estimate.traces, estimate.tried) == (42, 32)
    assert "Time:   about 0:" in str(estimate) and estimate.memory > 1e8
    run(out)
    assert estimate.segy == sum(file.stat().st_size for file in out.glob("*/*.sgy"))
    stored = sum(file.stat().st_size for file in (out / "result.zarr").rglob("[0-9]*"))
    assert estimate.store == pytest.approx(stored, rel=0.15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"device": "quantum"}, "JAX finds only"),
        ({"device": "cpu:99"}, "counted from 0"),
        ({"device": "gpu 0"}, "write it as"),
        ({"batch": 0}, "batch"),
        ({"client": 8786}, "give a Dask Client"),
    ],
)
def test_a_place_that_cannot_be_used_is_refused_first(run, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        run(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()
