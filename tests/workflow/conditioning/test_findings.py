import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose

from jaxava import InputError, InputWarning
from jaxava.cli import main
from jaxava.workflow import check_stacks, run_project
from jaxava.workflow._messages import recorded_warnings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PATCH = np.s_[4:12, 6:20]


def reversed_patch(gathers):
    gathers[PATCH] *= -1


def one_reversed_trace_of_one_stack(gathers):
    gathers[5, 5, 1] *= -1


def faint_patch(gathers):
    gathers[PATCH] *= 1e-3


def loud_far_patch(gathers):
    gathers[*PATCH, 2] *= 20


def zeros(gathers):
    gathers[*PATCH, :, 85:95] = 0


def one_file_twice(gathers):
    gathers[:, :, 2] = 0.8 * gathers[:, :, 0]


def near_muted_as_far(gathers):
    gathers[:, :, 0, :30] = 0


def near_as_dull_as_far(gathers):
    gathers[:, :, 0] = sum(np.roll(gathers[:, :, 0], n, axis=-1) for n in (-2, -1, 0, 1, 2))


@pytest.mark.parametrize(
    "spoil, said",
    [
        (reversed_patch, r"polarity turns over .*inlines 4 to 12, crosslines 6 to 20"),
        (one_reversed_trace_of_one_stack, "polarity turns over between neighbours at 3 of 576"),
        (faint_patch, r"112 of 576 traces .* about [\d,]+ times fainter"),
        (loud_far_patch, r"112 of 576 traces .* times louder than the median one in stacks\[3\],"),
        (zeros, "112 of 576 traces .* have a gap"),
        (one_file_twice, r"stacks\[1\] and stacks\[3\] hold the same amplitudes"),
        (near_muted_as_far, "muted to later times .* not swapped"),
        (near_as_dull_as_far, "lower frequencies .* not swapped"),
    ],
)
def test_each_flaw_is_named_and_no_other(layers, spoil, said):
    gathers = layers.signal() + layers.noise()
    spoil(gathers)
    with pytest.warns(InputWarning, match=said):
        assert len(layers.examine(gathers)[1].findings) == 1


@pytest.mark.parametrize("samples", [3, 4, 8, 10, 12, 14, 20])
def test_a_fault_is_no_reversal(layers, samples):
    gathers = layers.signal() + layers.noise()
    gathers[10:] = np.roll(gathers[10:], samples, axis=-1)
    assert layers.examine(gathers)[1].findings == ()


def test_a_reversal_is_found_across_dips_of_several_samples(layers):
    gathers = layers.signal(layered=2) + layers.noise()
    for inline in range(layers.side):
        gathers[inline] = np.roll(gathers[inline], inline**2 // 12, axis=-1)
    assert layers.examine(gathers)[1].findings == ()
    gathers[15:] *= -1
    with pytest.warns(InputWarning, match=r"polarity turns over .*inlines 15 to 15"):
        layers.examine(gathers)


def test_qc_writes_its_page_and_the_stacks_as_they_are_inverted(layers, tmp_path, capsys):
    flat = layers.signal() + layers.noise()
    late = layers.delayed(flat, np.array([[0], [0], [0.008]]))
    late[3, 3] = 0
    with recorded_warnings(show=False):
        inverted, _ = layers.examine(late, extra="[traces]\ninlines = 2")
    command = [
        "qc",
        str(tmp_path / "project.toml"),
        "--out",
        str(tmp_path / "qc"),
        "--write-stacks",
    ]
    assert main(command) == 0
    assert "1 finding" in capsys.readouterr().out
    page = (tmp_path / "qc/qc.html").read_text()
    assert page.index("out of step") < page.index("<img") and page.count("<img") == 6
    with segyio.open(tmp_path / "qc/conditioned/s2.sgy") as file:
        assert_allclose(segyio.tools.cube(file), np.nan_to_num(inverted[:, :, 2]))
        assert b"TAKEN OUT: TIME SHIFTS" in bytes(file.text[0])
    assert main(command) == 2 and "--overwrite" in capsys.readouterr().err
    (tmp_path / "qc/conditioned/s1.sgy").write_bytes(b"the user's own")
    assert main([*command, "--overwrite"]) == 2 and "may not be replaced" in capsys.readouterr().err


def test_qc_shows_a_lone_stack_and_does_without_a_tie_that_is_refused(layers, tmp_path):
    path = layers.write((layers.signal() + layers.noise())[:, :, :1])
    path.write_text(path.read_text().replace('polarity = "normal"', ""))
    with pytest.warns(InputWarning, match="an inversion would be refused"):
        found = check_stacks(path, out=tmp_path / "qc")
    assert "too few, or too far apart, to show time shifts" in str(found)
    assert 2.5 < found.stacks["signal_to_noise"].item() < 5
    assert 27 < found.stacks["mean_frequency"].item() < 35


def test_qc_gives_the_phase_at_a_well_and_sees_files_swapped_by_their_names(edited, tmp_path):
    turned = edited(
        ("phase = 0", "phase = 25"), ("near.sgy", "@"), ("far.sgy", "near.sgy"), ("@", "far.sgy")
    )
    with recorded_warnings(show=False):
        found = check_stacks(turned, out=tmp_path / "qc")
    assert "far.sgy is given smaller angles than mid.sgy" in found.findings[0]
    clean = check_stacks(edited(), out=tmp_path / "qc", overwrite=True)
    assert clean.findings == () and (abs(clean.stacks["phase"]) < 15).all()
    # The demo's stacks are not balanced: their scales rise with angle.
    ratios = (clean.stacks["observed"] / clean.stacks["synthetic"]).to_numpy()[0]
    assert abs(ratios[0] - 1) < 0.15 and ratios[2] > 1.2


def test_findings_head_the_report(layers, tmp_path):
    flat = layers.signal() + layers.noise()
    late = layers.delayed(flat, np.array([[0], [0], [0.008]]))
    path = layers.write(late, extra="[traces]\ninlines = 2\n[output]\nsegy = []")
    with recorded_warnings(show=False):
        run = run_project(path, out=tmp_path / "run", method="linear", progress=False)
    page = run.report.read_text()
    assert page.count("out of step") == 1 and page.index("out of step") < page.index("<h2>")
    assert_allclose(run.result.summary["observed"], flat[1, :, :, 75:106], atol=0.15)


def test_an_absurd_interval_of_the_prior_is_refused_by_its_name(edited, tmp_path):
    for dt in "0.000001 ", "0.00003 ":
        with pytest.raises(InputError, match=r"^prior\.dt: "), recorded_warnings(show=False):
            run_project(edited(("dt = 0.004 ", f"dt = {dt}")), out=tmp_path / "run")


def test_an_interruption_is_answered(monkeypatch, capsys):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("jaxava.workflow.check_stacks", interrupted)
    assert main(["qc", "project.toml", "--out", "qc"]) == 130
    assert "interrupted" in capsys.readouterr().err
