"""What a project says of traces that are at odds with its model, and of its wavelet's errors."""

import warnings

import numpy as np
import pytest

import jaxava as ja
from jaxava.methods import MCMC, Mixture
from jaxava.workflow import run_project
from jaxava.workflow._learning._defaults import with_sampled_wavelet
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare

FORMAT_2 = "format = 1", "format = 2"


def test_a_faint_trace_is_warned_of_once_and_shown_in_the_report(edited, tmp_path):
    path = edited()
    for name in "near", "mid", "far":
        layout = [("header", "u1", 240), ("samples", ">f4", 56)]
        np.memmap(tmp_path / f"{name}.sgy", layout, "r+", 3600)["samples"][0] /= 1000
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = run_project(path, out=tmp_path / "run", method="mixture", progress=False)
    (told,) = (str(x.message) for x in caught if "steadiest facies" in str(x.message))
    assert told.startswith("at 1 of 5 traces") and "Convolution" not in told
    assert np.flatnonzero(run.result.summary["data_flags"].any("angle")).tolist() == [0]
    page = run.report.read_text(encoding="utf-8")
    assert page.count("<b>1 too faint</b>") == 3 and "against what the model expects" in page


def test_only_format_2_takes_the_wavelets_errors_from_the_tie(edited):
    first, second = (prepare(read_project(edited(*x)), MCMC()) for x in ((), (FORMAT_2,)))
    assert with_sampled_wavelet(MCMC(), first) == MCMC()
    sampled = with_sampled_wavelet(MCMC(phase_error=0), second)
    assert 0.1 <= sampled.scale_error < 0.2 and sampled.phase_error == 0
    for method in MCMC(sampler="aleardi-salusti"), Mixture():
        assert with_sampled_wavelet(method, second) is method


@pytest.mark.slow
def test_the_report_shows_the_wavelet_and_the_noise_that_were_sampled(edited, tmp_path):
    path = edited(FORMAT_2, extra="max_iterations = 20\n\n[noise]\nuncertainty = 2\n")
    with pytest.warns(ja.ConvergenceWarning):
        run = run_project(path, out=tmp_path / "run", progress=False)
    assert {"wavelet_scale", "wavelet_phase"} <= set(run.result.posterior)
    page = run.report.read_text(encoding="utf-8")
    assert "<th>Inferred noise</th>" in page and "Prior and posterior of the wavelet" in page
