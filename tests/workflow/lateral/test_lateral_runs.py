"""The lateral methods from a project file: tiles, files, pages and prospects."""

import re
import shutil

import numpy as np
import pandas
import pytest
import xarray as xr
from layered_field import layered_wells

from jaxava import InputError, InputWarning
from jaxava.io import Segy, read_horizon
from jaxava.methods import Lateral
from jaxava.workflow import estimate_project, run_project, validate_project
from jaxava.workflow._execute._pieces import Job
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import prepare
from jaxava.workflow._study._lateral import for_study


def text_of(path):
    return " ".join(re.sub(r"base64,[^\"]*", "", path.read_text()).split())


def assert_same(run, other):
    xr.testing.assert_allclose(run.result.summary, other.result.summary, rtol=1e-4, atol=1e-5)
    xr.testing.assert_allclose(run.result.posterior, other.result.posterior, rtol=1e-4)


def test_tiles_leave_no_seams_and_an_interrupted_run_carries_on(
    whole, field, tmp_path, in_tiles, monkeypatch
):
    work, starts = Job.run, []

    def watched(job, tile, *rest):
        starts.append(tile.start)
        if starts.count(21) == 1 == starts.count(tile.start) and tile.start == 21:
            raise KeyboardInterrupt
        return work(job, tile, *rest)

    monkeypatch.setattr(Job, "run", watched)
    with pytest.raises(KeyboardInterrupt):
        run_project(field(), out=tmp_path / "run", progress=False)
    assert_same(run_project(field(), out=tmp_path / "run", progress=False), whole)
    assert starts.count(0) == 1 and starts.count(21) == 2


@pytest.mark.slow
def test_dasks_workers_give_the_same(whole, field, tmp_path, in_tiles):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert_same(
            run_project(field(), out=tmp_path / "run", client=client, progress=False), whole
        )


def test_wells_are_hard_data_and_are_still_scored_from_the_stacks_alone(whole):
    summary = whole.result.summary
    assert summary["hard_data"].any("time").values.nonzero()[0].tolist() == [0, 1, 2, 3]
    assert summary["facies_probability"][0].max("facies")[summary["hard_data"][0].values].min() == 1
    assert whole.scores["A"]["brier"] > 0.01 and "hard data" not in whole.verdict
    assert summary["status"][21] == 2 and summary["noise_kept"][12] < summary["noise_kept"][14] < 1
    page = text_of(whole.report)
    for text in (
        "900 m toward 90° from north, and 600 m across",
        "from before they were imposed",
        "The realisations are <b>approximate</b>",
        'href="prospects.html"',
    ):
        assert text in page
    assert "inverted alone" not in page


def test_a_well_between_the_chosen_traces_is_not_moved_to_one(field):
    method = Lateral()
    study = prepare(read_project(field(extra="[traces]\nevery = 2\n")), method)
    with pytest.warns(InputWarning, match="well [BD] lies between the chosen traces"):
        wells = for_study(study, method, lambda _: None).wells
    assert [(logs.name, *track[0]) for logs, track in wells] == [("A", 1, 1), ("C", 1, 3)]


def test_realisations_are_written_as_segy_in_true_time(whole):
    folder, result = whole.report.parent / "result_segy", whole.result
    assert len(list(folder.glob("realisation_*"))) == 8
    trace = result.trace(inline=3, crossline=4)
    for word, name, first in ("vp", "vp", 0), ("facies", "facies_index", 1):
        volume = Segy(folder / f"realisation_1_{word}.sgy")
        values = volume.read(volume.locate([3], [4]))[0]
        times = volume.times[values != 0] - trace.summary["time_shift"].item()
        drawn = trace.posterior[name].isel(chain=0, draw=-1).sel(time=times, method="nearest")
        np.testing.assert_allclose(values[values != 0], drawn + first)
    header = (folder / "realisation_1_facies.sgy").read_bytes()[:3200].decode("cp037").upper()
    assert "AN APPROXIMATE DRAW" in header and "3 = GAS SAND" in header


def test_a_prospect_has_its_page_its_maps_and_its_volumes(whole):
    folder, page = (
        whole.report.parent / "result_maps",
        text_of(whole.report.with_name("prospects.html")),
    )
    assert "&lt;b&gt;West" in page and "<b>West" not in page
    assert "over 0.12 km²" in page and "<td>planned</td>" in page and "connecting to crest" in page
    volumes = pandas.read_csv(folder / "prospect_b_West_b_volumes.csv")
    np.testing.assert_allclose(
        volumes["hydrocarbon_pore_volume_m3"], 0.2 * volumes["pay_volume_m3"], 1e-4
    )
    pay = read_horizon(folder / "prospect_b_West_b_pay_p50.txt", domain="attribute")
    logs = layered_wells()[0][0].upscale(0.004)
    logged = 0.002 * logs.vp[logs.facies == "gas sand"].sum()
    assert pay.sample(inlines=[1], crosslines=[1])[0] == pytest.approx(logged, rel=0.01)
    assert (folder / "prospect_b_West_b_pay_over_12_5m.txt").exists()


def test_prospects_can_be_changed_without_inverting_again(whole, field, tmp_path):
    out = shutil.copytree(whole.report.parent, tmp_path / "run")
    (out / "result_maps/prospect_notes.txt").write_text("mine")
    run = run_project(field(("<b>West</b>", "North")), out=out, progress=False)
    assert not run.inverted and "<h2>North</h2>" in text_of(out / "prospects.html")
    assert not list(out.glob("result_maps/*West*")) and list(out.glob("result_maps/*North*"))
    path = field()
    path.write_text(path.read_text().partition("[[prospects]]")[0])
    run_project(path, out=out, progress=False)
    assert [file.name for file in out.rglob("prospect*")] == ["prospect_notes.txt"]
    assert "prospects.html" not in text_of(out / "report.html")


def test_a_method_without_realisations_refuses_the_prospect_and_keeps_its_result(
    field, tmp_path, recwarn
):
    path = field(extra="[output]\nrealisations = 1\n")
    run = run_project(path, out=tmp_path / "run", method="mixture", progress=False)
    said = " ".join(str(one.message) for one in recwarn)
    assert "so it gives no volumes" in said and "so none is written" in said
    assert "has no realisations" in text_of(tmp_path / "run/prospects.html")
    assert not [file for file in run.files if re.search("realisation|prospect_", file.name)]


@pytest.mark.slow
def test_coupled_mcmc_runs_a_line_and_a_larger_budget_carries_it_on(field, tmp_path):
    def run(iterations):
        table = f"[inversion.coupled]\nwarmup = 16\nmax_iterations = {iterations}\nchains = 2\n"
        moved = ("3, crossline = 2", "5, crossline = 3"), ("2, crossline = 1", "5, crossline = 1")
        everywhere = 'polygon = "outline.json"\n', ""
        path = field(*moved, everywhere, extra=f"{table}[traces]\ninlines = 5\n")
        return run_project(path, out=tmp_path / "run", method="coupled", progress=False)

    summary = run(8).result.summary
    assert (
        summary["status"].values.tolist() == [1, 2, 1, 1, 1]
        and summary["vp_mean"][1].isnull().all()
    )
    assert "NOT CONVERGED</b> at 4 of 5 traces" in text_of(tmp_path / "run/report.html")
    page = text_of(tmp_path / "run/prospects.html")
    assert "lie on a line" in page and "<b>exact</b>" in page and "NOT CONVERGED" in page
    assert run(40).result.summary["iterations"][0] == 40


@pytest.mark.slow
def test_validation_leaves_the_blind_well_out_of_the_hard_data(field, tmp_path):
    found = validate_project(field(), out=tmp_path / "blind", progress=False)
    assert list(found.cases) == ["A", "B", "C", "D"]
    for (case,) in found.cases.values():
        assert (
            not case.result.summary["hard_data"].any() and case.result.summary["noise_kept"] < 0.9
        )


@pytest.mark.slow
def test_a_dry_run_and_a_kept_network(whole, field, tmp_path):
    assert estimate_project(field(), out=tmp_path / "run", progress=False).training_seconds > 0
    shutil.copy(whole.report.with_name("network.npz"), tmp_path)
    path = field(("steps = 50", 'network = "network.npz"'))
    assert_same(run_project(path, out=tmp_path / "run", progress=False), whole)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("steps = 50", "wells = []"), "inversion.lateral.wells: .* condition = false"),
        (("lengths = [900, 600]\n", ""), "lateral_prior.*needs two lengths"),
        (('pay = "gas sand"', 'pay = "shale"'), r"prospects\[1\]: pay is part of the net"),
        (('"brine sand", "gas sand"]', '"sand", "gas sand"]'), "'sand' is not among the facies"),
        (('base = "base"', 'base = "floor"'), r"prospects\[1\].base must name one of"),
        (('"outline.json"', "[[0, 0], [900, 0], [0, 900]]"), "no trace lies in the polygon"),
        (("inline = 3, cross", "inline = 30, cross"), r"prospects\[1\]: planned lies at no"),
        (("format = 2", "format = 1"), "format 1 has no lateral_prior"),
    ],
)
def test_mistakes_are_refused_before_any_work(field, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        run_project(field(change), out=tmp_path / "run", progress=False)
    assert not (tmp_path / "run").exists()
