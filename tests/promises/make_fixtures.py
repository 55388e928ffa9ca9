"""How the archives were written, from synthetic data; those of format 1 by jaxava 0.1.

A released format's archive is never made again. A new format gets a new archive beside it::

    PYTHONPATH=tests python tests/promises/make_fixtures.py FORMAT
"""

import io
import json
import shutil
import sys
import tarfile
import tempfile
import tomllib
import warnings
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import problems
from layered_project import project_writer

import jaxava as ja
from jaxava import models, workflow
from jaxava.methods._engine import _loop
from jaxava.physics.rock import GranularRock
from jaxava.results._checkpoint import Checkpoint
from jaxava.workflow import _survey_task
from jaxava.workflow._execute import _blocks, _pieces
from jaxava.workflow._maps import _map_task
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

ARCHIVE = Path(__file__).with_name("format_1.tar.xz")
GEOLOGY = """
[[zones]]
name = "cap"
[[zones]]
name = "reservoir"
top = "top"
[[zones]]
name = "floor"
top = "base"
proportions = { shale = 0.75, "brine sand" = 0.25 }
[[contacts]]
above = "gas sand"
below = "brine sand"
[[contacts]]
above = "gas sand"
below = "brine sand"
time = 1.99
uncertainty = 0.001
polygon = "block.txt"
[[stated_facies]]
name = "coal"
depths = [1900, 2200]
vp = [2000, 2600]
vs = 1000
rho = 1600
std = [150, 80, 100]
share = 0.2
zones = ["cap"]
[[porosity_changes]]
name = "tight sand"
source = "brine sand"
change = -0.1
model = "stiff"
[velocities]
kind = "rms"
times = [1.5, 2.5]
vp = [2900, 2900]
error = 0.04
"""


def format_1():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        expected = priors(folder) | checkpoints(folder) | projects(folder)
        (folder / "expected.json").write_text(json.dumps(expected), encoding="utf-8")
        pack(folder, ARCHIVE)
        survey_by_mcmc(folder / "window")
        pack(folder, ARCHIVE.with_name("format_1_mcmc.tar.xz"), "window/by_mcmc")


def format_2():
    """A project with each of that format's tables, and the prior and stratigraphy that it made."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "block.txt").write_text("1350 4000\n1500 4000\n1500 6000\n1350 6000\n")
        path = project_writer(folder)(prior="unknown_rock = 0.02", extra=GEOLOGY)
        geology = prepare(read_project(path), ja.methods.Mixture()).geology
        geology.prior.save(folder / "prior.json")
        geology.stratigraphy.save(folder / "stratigraphy.json")
        expected = problems.stratigraphy_figures(geology.prior, geology.stratigraphy)
        (folder / "expected.json").write_text(json.dumps(expected), encoding="utf-8")
        pack(folder, ARCHIVE.with_name("format_2.tar.xz"))


def network():
    """A network, its result, and the checkpoint of its finished training."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with tarfile.open(ARCHIVE.with_name("format_2.tar.xz")) as archive:
            archive.extractall(folder, filter="data")
        (model, arguments), kept = problems.learnt_problem(folder), folder / "learnt"
        arguments |= problems.LEARNING
        result = ja.invert(model, checkpoint=kept / "finished", **arguments)
        result.save(kept / "result.zarr")
        del arguments["method"], arguments["draws"]
        trained = ja.methods.train_network(model, checkpoint=kept / "finished", **arguments)
        trained.save(kept / "network.npz")
        expected = json.dumps({"result": problems.described(result), "checks": repr(trained)})
        (kept / "expected.json").write_text(expected, encoding="utf-8")
        pack(folder, ARCHIVE.with_name("network_1.tar.xz"), "learnt/")


def pack(folder, path, prefix=""):
    with tarfile.open(path, "x:xz") as archive:
        for file in sorted(x for x in folder.rglob("*") if prefix in x.as_posix()):
            if not file.is_file() or file.suffix == ".lock":
                continue
            name, content = file.relative_to(folder).as_posix(), file.read_bytes()
            assert str(folder).encode() not in content, name
            # Of the facies map only the project file is read, and its stacks are large.
            content = b"" if name.startswith("facies/") and file.suffix != ".toml" else content
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def priors(folder):
    rng, wells = np.random.default_rng(0), []
    for top in 1900, 2000:
        depth, sand = top + np.arange(300.0), np.arange(300) // 25 % 2
        logs = {"porosity": 0.1 + 0.15 * sand, "sw": 0.9 - 0.4 * sand, "vsh": 0.7 - 0.6 * sand}
        logs = {name: x * np.exp(rng.normal(0, 0.04, 300)) for name, x in logs.items()}
        vp, vs, rho = GranularRock()(**logs, depth=depth) * np.exp(rng.normal(0, 0.01, (3, 300)))
        facies = np.array(["shale", "sand"])[sand]
        wells.append(ja.Well(vp=vp, vs=vs, rho=rho, depth=depth, facies=facies, **logs))
    prior, rock = models.fit_petrophysics(
        wells,
        dt=0.002,
        rock={"shale": "linear", "sand": GranularRock()},
        depth=([1.9, 2.1], [1900, 2150]),
        marginals="kernel-density",
        trend="depth",
        between_wells=0.5,
    )
    prior.save(folder / "prior.json")
    rock.save(folder / "rock.json")
    return {"prior": problems.figures_of(prior, rock)}


def stopping(when):
    def progress(at):
        if when(at):
            raise KeyboardInterrupt

    return progress


def checkpoints(folder):
    """Each finished, and stopped part of the way."""
    model, gathers, expected = problems.interval_model(), problems.gathers(), {}
    runs = {
        "gather": (model, gathers[0], problems.MCMC),
        "map": (problems.map_model(), problems.amplitudes(), problems.MAP),
        "facies_map": (problems.facies_map_model(), problems.amplitudes(), problems.FACIES_MAP),
        "ensemble": (model, gathers, problems.ENSEMBLE),
    }
    for name, (model, data, options) in runs.items():
        result = ja.invert(
            model, data, checkpoint=folder / name / "finished", progress=False, **options
        )
        result.save(folder / f"{name}.zarr")
        expected[name] = problems.described(result)

    def interrupted(name, progress):
        model, data, options = runs[name]
        with suppress(KeyboardInterrupt):
            ja.invert(
                model, data, checkpoint=folder / name / "unfinished", progress=progress, **options
            )
            raise AssertionError(f"the {name} was not interrupted")

    with patch.object(_loop, "_SECONDS_BETWEEN_SAVES", 0), patch.object(_loop, "_SAVING_PARTS", 0):
        interrupted("gather", stopping(lambda at: at.done > 100))
        interrupted("map", stopping(lambda at: at.done > 1000))
        interrupted("facies_map", stopping(lambda at: at.done > 100))
    interrupted("ensemble", stopping(lambda at: at.note.startswith("iteration 2")))
    return expected


def projects(folder):
    """A window with its tie, one run finished and one with a block and a piece; and two maps."""
    project = workflow.write_demo(folder / "window", traces=4)
    text = project.read_text(encoding="utf-8").replace('"mcmc"', '"mixture"', 1)
    stated = 'marginals = "gaussian"\ncorrelation_length = 0.006\nbetween_wells = 0 #'
    text = text.replace('marginals = "kernel-density"', stated)
    project.write_text(
        f"{text}\n[output]\nsegy = []\nlas = false\n[inversion.mixture]\ndraws = 2\n",
        encoding="utf-8",
    )
    assert tomllib.loads(text)["prior"]["between_wells"] == 0
    workflow.tie_project(project)
    project.with_suffix(".tie.html").unlink()

    def three_pieces(stream, piece, accept=_blocks.Stream._accept):
        if piece.start < 3:
            accept(stream, piece)
        if stream.counts.sum() == 3:
            raise KeyboardInterrupt

    with patch.object(_survey_task, "write_report"), patch.object(_map_task, "write_report"):
        run = workflow.run_project(project, out=folder / "window/finished", progress=False)
        expected = {"window": problems.described(run.result)}
        with (
            patch.object(_pieces.Job, "sizes", lambda _: _pieces.Sizes(2, 1)),
            patch.object(_blocks.Stream, "_accept", three_pieces),
            suppress(KeyboardInterrupt),
        ):
            workflow.run_project(project, out=folder / "window/unfinished", progress=False)
        for model in "facies", "saturation":
            path = workflow.write_demo(folder / model, map=model)
            (path.parent / "truth.txt").unlink()
        path.write_text(path.read_text("utf-8").replace("[map]", "[map]\nevery = 6", 1), "utf-8")
        run = workflow.run_project(path, out=path.parent / "run", method="mixture", progress=False)
        shutil.rmtree(path.parent / "run/result_maps")
    return expected | {"saturation": problems.described(run.result)}


def survey_by_mcmc(folder):
    """On one core, so that the first trace has ended and the second is running when it stops."""
    text = (folder / "project.toml").read_text(encoding="utf-8")
    text = text.replace("ess = 200", "ess = 1e6\nchains = 2\nwarmup = 16\nmax_iterations = 150")
    (project := folder / "by_mcmc.toml").write_text(text, encoding="utf-8")

    def save(checkpoint, state, save=Checkpoint.save):
        save(checkpoint, state)
        if "running_1" in checkpoint.path.parts and "draws/vp" in state:
            raise KeyboardInterrupt

    with (
        patch.object(_loop, "_SECONDS_BETWEEN_SAVES", 0),
        patch.object(_loop, "_SAVING_PARTS", 0),
        patch.object(Checkpoint, "save", save),
        patch("os.sched_getaffinity", lambda _: {0}),
        suppress(KeyboardInterrupt),
    ):
        workflow.run_project(project, out=folder / "by_mcmc", method="mcmc", progress=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"1": format_1, "2": format_2, "network": network}[sys.argv[1]]()
