import subprocess
import sys

import arviz
import pytest

# Another process renames the scratch file between this one's writing and renaming it.
LOSER = """
import pathlib
from jaxava.results._result import import_arviz

replace = pathlib.Path.replace

def too_late(path, target):
    print("lost")
    replace(path, target)
    return replace(path, target)

pathlib.Path.replace = too_late
print(import_arviz().rhat.__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the stamp's folder is set as on Linux")
@pytest.mark.skipif(not arviz.__version__.startswith("0.23"), reason="only 0.23 writes a stamp")
def test_losing_the_race_for_the_daily_stamp_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    # Matplotlib would otherwise list the fonts again, for the new cache.
    monkeypatch.setenv("MPLCONFIGDIR", sys.modules["matplotlib"].get_cachedir())
    run = subprocess.run([sys.executable, "-c", LOSER], capture_output=True, text=True)
    assert run.stdout.split() == ["lost", "rhat"], run.stderr
