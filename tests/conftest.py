import os
import warnings
from pathlib import Path

import jax
import matplotlib
import pytest
from hypothesis import settings

from jaxava.results._arviz import import_arviz

# The workers start together, and their test modules import ArviZ directly.
with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import_arviz()
matplotlib.use("Agg")
settings.register_profile("jaxava", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("jaxava")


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
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


@pytest.fixture(autouse=True)
def _strict_rank_promotion(request):
    strict = request.node.get_closest_marker("rank_promotion") is None
    jax.config.update("jax_numpy_rank_promotion", "raise" if strict else "allow")
    yield
    jax.config.update("jax_numpy_rank_promotion", "allow")
