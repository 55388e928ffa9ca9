"""Whatever a project can say reaches the network, and its report can be drawn."""

import re

import numpy as np
import pytest

from jaxava import InputError
from jaxava.workflow import run_project

CONTACT = '[[contacts]]\nabove = "gas sand"\nbelow = "brine sand"\n'
COAL = '[[stated_facies]]\nname = "coal"\nvp = 2300\nvs = 1000\nrho = 1600\nstd = [150, 80, 100]\n'
OIL = '[[substitutions]]\nname = "oil sand"\nsource = "brine sand"\nfluid = "oil"\n'
VELOCITIES = '[velocities]\nkind = "interval"\ntimes = [1.5, 2.5]\nvp = [2850, 2950]\nerror = 0.03'
ZONES = '[[zones]]\nname = "cap"\n[[zones]]\nname = "rest"\ntop = "top"\n'
FORMAT_1 = "format = 2", "format = 1"


@pytest.fixture
def inverted(tmp_path):
    def invert(path):
        run = run_project(path, out=tmp_path / "run", progress=False)
        assert (run.result.summary["status"] != 3).all()
        return run.result, " ".join(run.report.read_text().split())

    return invert


@pytest.mark.slow
def test_a_rock_gives_porosity_saturation_and_pay(field, inverted):
    result, page = inverted(field(extra=f"[rock]\n{CONTACT}"))
    first = result.summary.isel(trace=0)
    for name in "porosity", "sw", "vsh":
        low, high = first[f"{name}_p10"], first[f"{name}_p90"]
        assert ((low >= 0) & (low <= high) & (high <= 1)).all()
    assert np.isfinite(result.posterior["vp"][3]).all()  # at the trace that is far too loud
    assert first["net_to_gross_p10"] < first["net_to_gross_p90"]
    assert "Hydrocarbon pore thickness (m)" in page and "<td>Water saturation</td>" in page


@pytest.mark.slow
def test_contacts_velocities_and_facies_that_no_well_met(field, inverted):
    result, _ = inverted(field(extra=f"{CONTACT}time = 2.03\n{COAL}{OIL}{VELOCITIES}"))
    second = result.summary.isel(trace=1)
    shares, times = second["facies_probability"], second["time"] + second["time_shift"]
    assert (shares.sel(facies=["coal", "oil sand"]).max("time") > 0.005).all()
    gas = shares.sel(facies="gas sand")
    assert gas[times > 2.045].max() < 0.01 < gas[times < 2.025].max()


@pytest.mark.slow
def test_one_well_outside_the_survey_and_no_horizons(field, inverted):
    path = field(('horizon = "top"\nstart = -0.02\nend = 0.08', "start = 1.98\nend = 2.08"))
    text = re.sub(r"\[\[horizons]]\n.*\n.*\n", "", path.read_text())
    text = re.sub(r'\[\[wells]]\nname = "[BCD]"\n(.*\n){6}', "", text)
    path.write_text(re.sub(r"(checkshots|inline|crossline) = .*\n", "", text))
    _, page = inverted(path)
    assert "Simulated facies and logs beside the real wells" in page
    assert "<td>90.9%</td>" in page  # of the earths are the fitted prior's


@pytest.mark.slow
def test_format_1_learns_its_prior_and_is_compared_with_mcmc(field, inverted):
    one = "[traces]\ncrosslines = 2\n"
    _, page = inverted(field(FORMAT_1, extra=ZONES + one, keys="compare_with_mcmc = 1"))
    assert "trained on draws of the prior" in page and "seudo_wells" not in page
    assert "Spread over MCMC's" in page and "At 1 trace" in page


def test_what_format_1_cannot_do_is_refused(field, run, tmp_path):
    with pytest.raises(InputError, match="set format = 2"):
        run(field(FORMAT_1, keys="pseudo_wells = true"), tmp_path / "wells")
    fixed = 'horizon = "top"\nstart = -0.02\nend = 0.08', "start = 1.98\nend = 2.08"
    with pytest.raises(InputError, match=r"several models.*set format = 2"):
        run(field(FORMAT_1, fixed, extra=ZONES), tmp_path / "zones")


@pytest.mark.slow
def test_one_facies_with_a_background_and_an_unknown_noise(field, inverted):
    path = field(prior='trend = "background"', extra="[noise]\nuncertainty = 2")
    path.write_text(re.sub(r"\[facies]\n.*\n.*\n", "", path.read_text()))
    _, page = inverted(path)
    assert "beyond its prior, a factor of 2" in page and "inferred at each trace" not in page
    assert "told apart" not in page and "Thickness of" not in page
