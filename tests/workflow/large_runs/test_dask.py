"""A real scheduler and two worker processes on loopback."""

import importlib.metadata
import os
import shutil
import signal

import pytest
from layered_project import project_writer

from jaxava import ConvergenceWarning, InputError
from jaxava.methods._interval._analytic._methods import Analytic
from jaxava.workflow import _survey_task, run_project
from jaxava.workflow._execute import _dask

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        for nanny in cluster.workers.values():
            nanny.auto_restart = False
        yield cluster


def killing_a_busy_worker(client, killed):
    processes = client.run(os.getpid)

    def progress(at):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if at.done and busy and not killed:
            os.kill(processes[busy[0]], signal.SIGKILL)
            killed.append(at)

    return progress


def test_losing_a_worker_changes_nothing(run, cluster, tmp_path, monkeypatch, assert_same_run):
    monkeypatch.setattr(Analytic, "_largest_block", 6)
    address, killed = cluster.scheduler_address, []
    with distributed.Client(address, set_as_default=False) as client:
        run(tmp_path / "dask", client=address, progress=killing_a_busy_worker(client, killed))
    assert "2 workers" in killed[0].note and killed[0].done < 42
    run(tmp_path / "local")
    assert_same_run(tmp_path / "dask", tmp_path / "local")

    def lose_the_scheduler(at):
        if at.done:
            client.close()

    with distributed.Client(address, set_as_default=False) as client:  # noqa: SIM117
        with pytest.raises(InputError, match="scheduler was lost"):
            run(tmp_path / "lost", client=client, progress=lose_the_scheduler)
    run(tmp_path / "lost")
    assert_same_run(tmp_path / "lost", tmp_path / "local")


@pytest.mark.slow
def test_mcmc_draws_the_same_chains_on_workers(run, copy, cluster, tmp_path, assert_same_run):
    path = copy(
        ("[traces]", "[traces]\ninlines = 104"), ("ess = 200", "warmup = 16\nmax_iterations = 60")
    )
    killed = []
    with distributed.Client(cluster, set_as_default=False) as client:
        progress = killing_a_busy_worker(client, killed)
        with pytest.warns(ConvergenceWarning, match="7 of 7"):
            run(tmp_path / "dask", path, method="mcmc", client=client, progress=progress)
    with pytest.warns(ConvergenceWarning, match="7 of 7"):
        run(tmp_path / "local", path, method="mcmc")
    assert killed
    # Workers need not share a disk, so only the local run keeps its chains for a larger budget.
    shutil.rmtree(tmp_path / "local/result.zarr.checkpoints")
    assert_same_run(tmp_path / "dask", tmp_path / "local")


def test_an_address_that_is_none_is_refused(run, tmp_path):
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        run(tmp_path, client="pigeon://127.0.0.1")


def test_a_scheduler_without_jaxava_is_refused(monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 0}
    with distributed.LocalCluster(**options) as cluster, cluster.get_client() as client:
        _dask._check_installed(client)
        with monkeypatch.context() as patch:
            patch.setattr(importlib.metadata.Distribution, "discover", lambda **_: iter(()))
            with pytest.raises(InputError, match="scheduler has no jaxava"):
                _dask._check_installed(client)


def test_a_worker_with_another_version_is_refused():
    with pytest.raises(InputError, match=r"install 99\.0 there"):
        _dask._open("99.0", b"")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_format_2_is_the_same_on_workers_as_in_a_resumed_local_run(
    cluster, tmp_path, monkeypatch, assert_same_run
):
    def interrupt(at):
        if at.done:
            raise KeyboardInterrupt

    path = project_writer(tmp_path)(extra='[inversion]\nmethod = "mixture"\n')
    monkeypatch.setattr(Analytic, "_largest_block", 2)
    monkeypatch.setattr(_survey_task, "write_report", lambda path, *_: path.touch())
    with distributed.Client(cluster, set_as_default=False) as client:
        run = run_project(path, out=tmp_path / "dask", client=client, progress=False)
    assert run.result.summary["horizon_time_mean"].notnull().all()
    with pytest.raises(KeyboardInterrupt):
        run_project(path, out=tmp_path / "local", progress=interrupt)
    run_project(path, out=tmp_path / "local", progress=False)
    assert_same_run(tmp_path / "dask", tmp_path / "local")
