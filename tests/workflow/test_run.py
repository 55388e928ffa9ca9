"""Whole runs, from the project file to the store and the report."""

import re

import numpy as np
import pytest
import xarray as xr

from jaxava import ConvergenceWarning, InputError, InputWarning, Result, io
from jaxava.workflow import run_project, write_demo

AT_THE_WELL = "# crosslines = [201, 204]", "crosslines = [203, 204]"


def test_mcmc_finds_the_gas_and_an_unconverged_run_says_so(edited, tmp_path):
    project = edited(AT_THE_WELL)
    run = run_project(project, out=tmp_path / "run", progress=False)
    stored = xr.open_zarr(tmp_path / "run/result.zarr", chunks=None)
    gas = stored["facies_probability"].sel(facies="gas sand").isel(trace=0)
    assert (
        gas.sel(time=2.048, method="nearest") > 0.9 and gas.sel(time=slice(2.08, 2.12)).max() < 0.2
    )
    assert stored["x"].values.tolist() == [450_050, 450_075]
    assert stored.attrs["project"] == project.read_text()
    assert run.result.converged and "The chains converged" in run.report.read_text()
    assert run.scores["Crest"]["correlation"].sel(quantity="p_impedance") > 0.8

    hasty = edited(AT_THE_WELL, ("ess = 200", "warmup = 8\nmax_iterations = 10"))
    with pytest.raises(InputError, match="--overwrite"):
        run_project(hasty, out=tmp_path / "run")
    assert Result.load(tmp_path / "run/result.zarr").converged
    with pytest.warns(ConvergenceWarning):
        run = run_project(hasty, out=tmp_path / "run", overwrite=True, progress=False)
    assert "<b>NOT CONVERGED</b> at 2 of 2 traces" in run.report.read_text()
    assert not Result.load(tmp_path / "run/result.zarr").converged


def test_a_foreign_folder_is_refused_before_the_run_even_with_overwrite(edited, tmp_path):
    (tmp_path / "run/result.zarr").mkdir(parents=True)
    steps = []
    with pytest.raises(InputError, match="not a jaxava result"):
        run_project(edited(), out=tmp_path / "run", overwrite=True, progress=steps.append)
    assert not steps


def test_users_text_stays_text_in_a_report_that_needs_no_other_file(edited, tmp_path):
    name = "<script>$_{"
    changes = [("Demo", name), ("prior = false", f'name = "{name}"\nprior = false')]
    project = edited(*changes, ('1 = "shale"', f'1 = "{name}$"'))
    run = run_project(project, out=tmp_path / "run", method="mixture", progress=False)
    page = run.report.read_text()
    scores = run.scores[name]
    assert not run.alarms and scores["in_tie"] and not scores["in_prior"]
    assert scores["brier"] < 0.7 * scores["prior_brier"] and "No well is wholly blind" in page
    assert "<script" not in page and "At well &lt;script&gt;$_{" in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert Result.load(tmp_path / "run/result.zarr").summary["facies"][0] == f"{name}$"


def test_two_step_reports_petrophysics_from_seismic_and_from_logs(edited, tmp_path):
    change = "prior = false", "invert_logs = true\nprior = false"
    project = edited(change, AT_THE_WELL, extra="[inversion.two-step]\ndraws = 20")
    run = run_project(project, out=tmp_path / "run", method="two-step", progress=False)
    assert run.scores["Crest"]["correlation"].sel(quantity="sw") > 0.7
    page = run.report.read_text()
    assert "Net to gross" in page and "From the elastic logs of well Crest" in page
    assert Result.load(tmp_path / "run/well_1.zarr").summary["sw_mean"].min() < 0.5


@pytest.mark.parametrize(
    "method, extra",
    [
        ("linear", ""),
        pytest.param("least-squares", "", marks=pytest.mark.slow),
        pytest.param("mcmc", "max_iterations = 300\n[rock]", marks=pytest.mark.slow),
    ],
)
def test_other_methods_reach_the_report(edited, tmp_path, method, extra):
    project = edited(("# crosslines = [201, 204]", "crosslines = 203"), extra=extra)
    run = run_project(project, out=tmp_path / "run", method=method, progress=False)
    assert f"<b>{method}</b> of 1 trace," in run.report.read_text()
    assert ">nan" not in run.report.read_text()
    assert run.scores["Crest"]["correlation"].sel(quantity="p_impedance") > 0.7


@pytest.mark.parametrize("traces, inlines", [(1, 1), (60, 6)])
def test_the_demo_has_as_many_traces_as_asked_and_overwrites_nothing(tmp_path, traces, inlines):
    write_demo(tmp_path, traces=traces)
    stack = io.Segy(tmp_path / "near.sgy")
    assert (len(stack), len(np.unique(stack.inlines))) == (traces, inlines)
    with pytest.raises(InputError, match="toml exists"):
        write_demo(tmp_path)


def test_a_result_that_a_well_contradicts_says_so(edited, tmp_path):
    slower = [(f'"{name}.las"\n', f'"{name}_slow.las"\n') for name in ("north", "south")]
    for name in "north", "south":
        log = io.read_log(tmp_path / f"{name}.las")
        curves = {key: (0.7 * getattr(log, key), "m/s", "") for key in ("vp", "vs")}
        curves |= {"RHOB": (log.rho, "kg/m3", ""), "FACIES": (log.curve("FACIES"), "", "")}
        io.write_las(tmp_path / f"{name}_slow.las", name=name, depth=log.depth, curves=curves)
    project = edited(*slower, ('curves = { vp = "DT"', "# "))
    with pytest.warns(InputWarning, match="at well Crest only"):
        run = run_project(project, out=tmp_path / "run", method="linear", progress=False)
    page = run.report.read_text()
    assert page.index("At well Crest only") < page.index("Posterior by")
    assert "too low" in run.alarms[0] and "its shale is unlike the prior's" in run.alarms[0]
    assert str(run).startswith("THE RESULT FAILED at well Crest.")
