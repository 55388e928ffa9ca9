import json
import os
import subprocess
import sys

import pytest

from jaxava.cli import main


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    command = ["demo", "--out", folder, "--traces", "3", "--no-run"]
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    subprocess.run([sys.executable, "-m", "jaxava", *command], check=True, env=environment)
    assert not (folder / "run").exists()
    return folder


def test_inspect_prints_one_object_with_the_fixed_keys(demo, capsys):
    assert main(["inspect", str(demo / "near.sgy"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["traces"], facts["samples"], facts["dt"]) == (3, 56, 0.004) and facts["rms"] > 0
    assert main(["inspect", str(demo / "north.las"), "--json", "--curves.vs", "DTS"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["rows"] > 1000 and 2000 < facts["rho_median"] < facts["vp_median"] < 3200
    assert main(["inspect", str(demo / "north.las")]) == 0
    assert "Vs is DTS, in us/ft." in capsys.readouterr().out


def test_invert_leaves_the_fixed_files(demo, tmp_path, capsys):
    command = ["invert", str(demo / "project.toml"), "--out", str(tmp_path), "--method", "mixture"]
    assert main(command) == 0
    names = {path.name for path in tmp_path.glob("[!.]*")}
    assert names == {"report.html", "result.zarr", "result_segy", "result_las"}
    assert str(tmp_path / "report.html") in capsys.readouterr().out
    assert main(command) == 0 and "finished already" in capsys.readouterr().out
    assert main([*command[:-1], "linear"]) == 2 and "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("inspect absent.sgy", "absent.sgy"),
        ("invert absent.toml --out run", "absent.toml"),
        ("invert absent.toml", "--out"),
        ("demo --traces 0", "--traces"),
        ("demo --traces many", "--traces"),
        ("demo --quickly", "--quickly"),
        ("invrt", "invrt"),
        ("inspect a.sgy b.sgy", "too many arguments: b.sgy. See: jaxava inspect --help"),
    ],
)
def test_a_refusal_exits_with_2_and_a_short_message(
    arguments, message, capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    out, error = capsys.readouterr()
    assert out == "" and message in error and len(error.splitlines()) <= 3
    assert not list(tmp_path.iterdir())


def test_help_and_readers_need_no_jax_and_importing_changes_no_setting():
    script = """
import os, sys
import jaxava.cli
assert "numpy" not in sys.modules
import jaxava.io
assert "jax" not in sys.modules
import jax
before = dict(os.environ), dict(jax.config.values)
for name in dir(jaxava):
    getattr(jaxava, name)
assert before[0] == dict(os.environ)
assert before[1].items() <= jax.config.values.items()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
