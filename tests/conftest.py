import importlib.metadata
import os
import shutil
import tempfile
import warnings
import zlib
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("jaxava", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("jaxava")


def pytest_addoption(parser):
    parser.addoption("--shard", metavar="K/N", help="run share K, from 0, of N of the tests")


def pytest_configure(config):
    """Set up the environment before JAX reads it. Workers, notebooks and commands inherit it.

    Most of the tests' time is compilation. So all processes share what they compile, and XLA
    optimises less, unless `XLA_FLAGS` is set; set it empty to test the code that users get.
    """
    quick = "--xla_backend_optimization_level=1 --xla_cpu_parallel_codegen_split_count=1"
    if importlib.metadata.version("jaxlib").startswith("0.10."):
        quick += " --xla_cpu_use_fusion_emitters=false"
    os.environ.setdefault("XLA_FLAGS", quick)
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxava-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    # Each worker has a core, and further threads of BLAS would only spin beside the other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("MPLBACKEND", "Agg")

    from jaxava.results._result import import_arviz

    # The workers start together, and their test modules import ArviZ directly.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import_arviz()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Each test lies in one shard, by its name, so that adding a test moves no other."""
    if shard := config.getoption("--shard"):
        number, count = map(int, shard.split("/"))
        items[:] = [x for x in items if zlib.crc32(x.nodeid.encode()) % count == number % count]


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and frozen problems; skips the test where it is absent."""
    folder = Path(os.environ.get("JAXAVA_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"no reference data in {folder}; set JAXAVA_SHARED")
    return folder


@pytest.fixture
def x64():
    """Double precision, for worker threads too."""
    import jax

    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


@pytest.fixture(autouse=True)
def _strict_rank_promotion(request):
    import jax

    strict = request.node.get_closest_marker("rank_promotion") is None
    jax.config.update("jax_numpy_rank_promotion", "raise" if strict else "allow")
    yield
    jax.config.update("jax_numpy_rank_promotion", "allow")
