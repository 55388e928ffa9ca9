"""Whole projects on offset gathers, beside the same on angle stacks."""

import re
import tomllib

import numpy as np
import pytest
from offset_earth import Gradient, write_gathers

from jaxava import InputError
from jaxava.io import Segy, write_segy
from jaxava.physics import Convolution, ricker
from jaxava.workflow import init_project, run_project, write_demo
from jaxava.workflow._demo._survey_demo import _DATA_TIMES as TIMES
from jaxava.workflow._demo._survey_demo import _TIMES as MODEL_TIMES
from jaxava.workflow._demo._survey_demo import _Earth
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._reading import read_project

# Its RMS and interval velocities in the window are near those of the demo's well.
EARTH, OFFSETS = Gradient(1600, 0.54), np.arange(100, 2801, 75)
FROM_ZERO = 0.02 * np.arange(151)
RANGES, NAMES = [[5, 15], [15, 25], [25, 35]], ["near", "mid", "far"]
CUBE = 'offset_to_angle.velocities = { file = "vrms.sgy", kind = "rms" }'


def with_stacks(text, tables):
    return re.sub(r"(?ms)^\[\[stacks.*?^(?=\[(?!\[stacks))", tables, text, count=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The demo's earth as true angle stacks and as offset gathers, with the same noise."""
    folder = write_demo(tmp_path_factory.mktemp("offsets"), traces=3).parent
    demo, angles = Segy(folder / "near.sgy"), np.arange(46.0)
    layers = _Earth().layers(np.array([[0, -2 / 3], [0, 0], [0, 2 / 3]]))[1]

    def synthetics(angles):
        seismic = Convolution(ricker(30), angles=angles, times=TIMES, model_times=MODEL_TIMES)
        return np.array([seismic(*elastic) for elastic in layers], float)

    # Noise that is a parabola in angle has known means over the ranges.
    noise = 0.015 * np.random.default_rng(0).normal(size=(3, 3, TIMES.size))
    means = np.array([[1, (a + b) / 2, (a * a + a * b + b * b) / 3] for a, b in RANGES])
    powers = np.linalg.solve(means[None], noise)
    by_angle = synthetics(angles) + np.vander(angles, 3, True)[None] @ powers
    where = {name: getattr(demo, name) for name in ("inlines", "crosslines", "x", "y")}
    for name, stack in zip(NAMES, (synthetics(RANGES) + noise).swapaxes(0, 1), strict=True):
        write_segy(folder / f"{name}.sgy", stack, times=TIMES, **where)
    write_segy(folder / "vrms.sgy", [EARTH.rms(FROM_ZERO)] * 3, times=FROM_ZERO, **where)

    met = EARTH.angles(TIMES, OFFSETS)
    traces = np.array(
        [[np.interp(met[:, n], angles, x[:, n]) for n in range(TIMES.size)] for x in by_angle]
    ).swapaxes(1, 2)
    fields = {189: demo.inlines, 193: demo.crosslines, 181: demo.x, 185: demo.y}
    headers = {byte: np.repeat(x, OFFSETS.size) for byte, x in fields.items()}
    headers[37] = np.tile(OFFSETS, 3)
    write_gathers(folder / "gathers.sgy", traces.reshape(-1, TIMES.size), TIMES, headers)
    table = f'[[stacks]]\nfile = "gathers.sgy"\ngroups = {RANGES}\n{CUBE}\n\n'
    (folder / "offsets.toml").write_text(with_stacks((folder / "project.toml").read_text(), table))
    return folder


def test_offset_gathers_give_the_true_angle_stacks(folder):
    true, made = (Survey(read_project(folder / f"{x}.toml")) for x in ("project", "offsets"))
    true, made = (survey.traces(survey.positions)[1] for survey in (true, made))
    assert ((made - true).std(axis=(0, 2)) < 0.01 * true.std(axis=(0, 2))).all()


@pytest.mark.slow
def test_they_give_the_same_result_and_count_in_the_runs_identity(folder, tmp_path):
    def run(name, out):
        return run_project(folder / name, out=tmp_path / out, method="mixture", progress=False)

    true, made = (run(f"{x}.toml", x).result.summary for x in ("project", "offsets"))
    assert np.abs(made["facies_probability"] - true["facies_probability"]).max() < 0.03
    for name in "vp", "vs", "rho":
        assert (
            np.abs(made[f"{name}_mean"] - true[f"{name}_mean"]) / true[f"{name}_std"]
        ).max() < 0.1
    assert "RMS velocities of vrms.sgy" in (tmp_path / "offsets/report.html").read_text()
    assert len(Segy(next((tmp_path / "offsets").rglob("vp_mean.sgy")))) == 3

    text = (folder / "offsets.toml").read_text()
    (folder / "rough.toml").write_text(
        text.replace(CUBE, f"{CUBE}\noffset_to_angle.smoothing = 0.1")
    )
    with pytest.raises(InputError, match=r"offset_to_angle\.smoothing was 0\.2"):
        run("rough.toml", "offsets")


def test_format_1_has_no_offset_gathers(folder):
    text = (folder / "offsets.toml").read_text().replace("format = 2", "format = 1")
    (folder / "first.toml").write_text(text)
    with pytest.raises(InputError, match=r"format 1 has no stacks\[1\].offset_to_angle"):
        read_project(folder / "first.toml")


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        (["vrms.sgy", "crest_checkshots.txt"], {"velocities": {"file": "vrms.sgy", "kind": "rms"}}),
        (["crest_checkshots.txt"], {"well": "Crest"}),
        ([], {"velocities": {"file": "FILL IN", "kind": "FILL IN"}}),
    ],
)
def test_a_draft_names_the_velocities_that_it_finds(folder, others, expected):
    files = [folder / name for name in ("gathers.sgy", "crest.las", *others)]
    draft = init_project(files, out=folder / "draft.toml", overwrite=True)
    text = draft.path.read_text()
    assert tomllib.loads(text)["stacks"] == [
        {"file": "gathers.sgy", "groups": RANGES, "offset_to_angle": expected}
    ]
    assert not draft.unused
    if others:
        draft.path.write_text(text.replace('"FILL IN"', "101"))
        survey = Survey(read_project(draft.path))
        assert np.isfinite(survey.gathers(survey.positions)).all()
    else:
        assert "stacks[1].offset_to_angle.velocities.kind" in draft.blanks


def test_a_draft_prefers_stacks_and_marks_those_of_converted_waves(folder, tmp_path):
    names = ["ps_05-15deg.sgy", "pp_25-35deg.sgy", "pp_05-15deg.sgy"]
    for name in names:
        (tmp_path / name).write_bytes((folder / "near.sgy").read_bytes())
    draft = init_project([tmp_path, folder / "gathers.sgy"], out=tmp_path / "draft.toml")
    stacks = tomllib.loads(draft.path.read_text())["stacks"]
    assert [(x["file"], x["angles"][0], x.get("wave")) for x in stacks] == [
        (names[2], 5, None),
        (names[1], 25, None),
        (names[0], 5, "ps"),
    ]
