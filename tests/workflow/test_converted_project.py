"""The demo with PS stacks of its own earth, in another unit and of the other polarity."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr

from jaxava import Convolution, InputWarning, invert, io, ricker
from jaxava.methods import Mixture
from jaxava.models import facies_responses
from jaxava.plots import plot_facies_responses
from jaxava.workflow import run_project, write_demo
from jaxava.workflow._demo import _survey_demo as demo
from jaxava.workflow._evidence._prior_check import check_prior
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

TRACES, SCALE = 4, -40.0
STACKS = {"ps_mid": [15, 25], "ps_far": [25, 35]}
# About what the demo adds.
PP_NOISE = {"near": 200, "mid": 250, "far": 300}
OPTIONS = "\n[inversion.amortised]\nsteps = 400\n"


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """The demo's project file, and the true Vs ``[trace, time]``. The PS stacks lie beside it."""
    path = write_demo(tmp_path_factory.mktemp("converted"), traces=TRACES)
    near, random = io.Segy(path.with_name("near.sgy")), np.random.default_rng(0)
    headers = {name: getattr(near, name) for name in ("inlines", "crosslines", "x", "y")}
    _, elastic = demo._Earth().layers(np.outer(np.arange(TRACES) * 2 / TRACES - 1, [0, 1]))
    grids = {"times": near.times, "model_times": demo._TIMES}
    seismic = Convolution(ricker(20), angles=[*STACKS.values()], waves="ps", scale=SCALE, **grids)
    for name, signal in zip(STACKS, np.stack([seismic(*x) for x in elastic], axis=1), strict=True):
        noisy = random.normal(signal, signal.std() / 2)
        io.write_segy(path.with_name(f"{name}.sgy"), noisy, times=near.times, **headers)
    return path, xr.DataArray(elastic[:, 1], {"time": demo._TIMES}, ("trace", "time"))


def with_ps(path, keys=""):
    tables = "".join(
        f'[[stacks]]\nfile = "{name}.sgy"\nangles = {angles}\nwave = "ps"\n{keys}\n'
        for name, angles in STACKS.items()
    )
    joint = path.with_name("joint.toml")
    text = path.read_text(encoding="utf-8").replace("[wavelet]", tables + "[wavelet]")
    joint.write_text(text + OPTIONS, encoding="utf-8")
    return joint


def vs_error(summary, truth):
    found = summary["vs_mean"].sel(time=slice(2.0, 2.12))
    return float(np.sqrt(((found - truth.interp(time=found["time"])) ** 2).mean()))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mixture", "mcmc", "amortised"])
def test_a_project_gains_from_its_ps_stacks_and_names_them(survey, method, tmp_path):
    path, truth = survey
    study = prepare(read_project(path), Mixture(), path)
    alone = study.invert(
        study.positions, study.survey.gathers(study.positions), Mixture(), progress=False
    )
    with warnings.catch_warnings(action="error", category=InputWarning):
        run_project(with_ps(path), out=tmp_path, method=method, progress=False)
    summary = xr.open_zarr(tmp_path / "result.zarr").load()
    assert summary["wave"].values.tolist() == ["pp"] * 3 + ["ps"] * 2
    assert vs_error(summary, truth) < vs_error(alone.summary, truth)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "RMS amplitude at PS 30°" in report and "25–35° (PS)" in report


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "alarm"),
    [(1, None), (-1, "polarity reversed"), (0.1, "RMS amplitude at PS 20°")],
)
@pytest.mark.filterwarnings("ignore::jaxava.InputWarning")
def test_a_wrong_ps_scale_is_found_without_a_well(survey, factor, alarm):
    keys = f"scale = {factor * SCALE}\nnoise = 1.0\nwavelet = {{ ricker = 20 }}\n"
    path = with_ps(survey[0], keys)
    text = path.read_text(encoding="utf-8").replace("prior = false", "tie = false")
    for name, noise in PP_NOISE.items():
        text = text.replace(f'"{name}.sgy"', f'"{name}.sgy"\nnoise = {noise}')
    path.write_text(text + '[tie]\npolarity = "normal"\n', encoding="utf-8")
    study = prepare(read_project(path), Mixture(), path)
    found = check_prior(study).alarm
    assert re.search(alarm, found) if alarm else found is None
    if factor < 0:
        with pytest.warns(InputWarning, match=alarm):
            invert(study.model, study.survey.gathers(study.positions)[2], method="mixture")
    if factor == 1:
        responses = facies_responses(study.model, above="shale")
        assert responses["reflectivity_ps"].sel(facies="brine sand")[:, -1].median() < -0.05
        assert plot_facies_responses(responses).axes[1].get_ylabel().startswith("PS")
