import os
import subprocess
import sys

import pytest

from jaxava.cli import _cache


@pytest.fixture
def folder(tmp_path, monkeypatch):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    monkeypatch.setattr(os, "environ", kept | {"XDG_CACHE_HOME": str(tmp_path)})
    return tmp_path / "jaxava"


def test_a_small_program_is_kept_and_found_again(folder):
    script = """
from jaxava.cli._cache import compilation_cache
with compilation_cache():
    import jax
    jax.monitoring.register_event_listener(lambda event, **_: print(event))
    for _ in range(2):
        jax.jit(lambda x: x + 1)(1.0)
        jax.clear_caches()
"""
    run = subprocess.run(
        [sys.executable, "-c", script], env=os.environ, check=True, capture_output=True, text=True
    )
    assert (run.stdout.count("cache_misses"), run.stdout.count("cache_hits")) == (1, 1)
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("own", [True, False])
def test_only_our_own_folder_is_trimmed_or_emptied(folder, monkeypatch, own):
    monkeypatch.setattr(_cache, "_MOST_BYTES", 25)
    if not own:
        folder = folder.with_name("theirs")
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    folder.mkdir()
    with _cache.compilation_cache():
        for age in range(3):
            (folder / f"{age}-cache").write_bytes(bytes(10))
            os.utime(folder / f"{age}-cache", (0, 1000 - age))
    assert sorted(path.name[0] for path in folder.iterdir()) == list("01" if own else "012")
    assert not _cache.is_cache_trouble("the wavelet is short")
    assert _cache.is_cache_trouble("Error reading persistent compilation cache entry") is own
    assert len(list(folder.iterdir())) == (0 if own else 3)
