"""Overwriting removes what jaxava wrote, and nothing else."""

import json
import shutil

import pytest

from jaxava import InputError
from jaxava.workflow import validate_project, write_demo

MINE = [
    "result_segy/vp_mean_smoothed.sgy",
    "result_las/edited.las",
    "result_maps/notes.txt",
    "result.zarr.unfinished/notes.txt",
    "own.sgy",
]
FEWER = '[output]\nsegy = ["vp_p10"]\nlas = false'


def leave(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")


def are_mine(folder, *names):
    return all((folder / name).read_text() == "mine" for name in names)


def test_the_users_files_outlive_a_first_run_and_a_second(run, copy, tmp_path):
    out = tmp_path / "run"
    leave(out, *MINE)
    first = run(out, overwrite=True)
    assert are_mine(out, *MINE) and all(file.exists() for file in first.files)
    run(out, copy(extra=FEWER), overwrite=True)
    assert are_mine(out, *MINE) and not any(file.exists() for file in first.files)


@pytest.mark.parametrize("name", ["result_segy/vp_mean.sgy", "result_las/Crest.las", "report.html"])
def test_a_users_file_with_an_outputs_name_is_refused(run, tmp_path, name):
    leave(tmp_path, name)
    with pytest.raises(InputError, match=rf"{name.split('/')[-1]} .* move"):
        run(tmp_path, overwrite=True)
    assert are_mine(tmp_path, name)
    (tmp_path / name).unlink()
    # Only a report that is in the way is known before the inversion.
    assert run(tmp_path, overwrite=True).inverted == (name == "report.html")


def test_without_a_list_the_report_says_what_the_earlier_run_wrote(run, copy, tmp_path):
    out = tmp_path / "run"
    first = run(out)
    (out / ".jaxava_files.json").unlink()
    assert run(out).files == first.files
    (out / ".jaxava_files.json").unlink()
    names = ", ".join(file.relative_to(out).as_posix() for file in first.files)
    first.report.write_text(
        f'<title>{MINE[0]}: jaxava report</title><h2>Files</h2>\n<p class="note">{names}</p>'
    )
    leave(out, *MINE)
    run(out, copy(extra=FEWER), overwrite=True)
    assert are_mine(out, *MINE) and not any(file.exists() for file in first.files)


def test_a_list_cannot_name_a_file_elsewhere(run, tmp_path):
    leave(tmp_path, "thesis.txt", "run/own.sgy")
    names = ["../thesis.txt", "own.sgy", str(tmp_path / "thesis.txt")]
    (tmp_path / "run/.jaxava_files.json").write_text(json.dumps({"format": 1, "files": names}))
    run(tmp_path / "run", overwrite=True)
    assert are_mine(tmp_path, "thesis.txt", "run/own.sgy")


@pytest.mark.parametrize("kind", [None, "facies"])
def test_a_demo_replaces_only_an_earlier_demo(project, tmp_path, kind):
    leave(tmp_path, "project.toml", "near.sgy")
    with pytest.raises(InputError, match="not a demo's"):
        write_demo(tmp_path, map=kind, overwrite=True)
    assert are_mine(tmp_path, "project.toml", "near.sgy")
    adapted = project.read_text().replace("[5, 15]", "[3, 12]")
    (tmp_path / "project.toml").write_text(adapted)
    with pytest.raises(InputError, match="not a demo's"):
        write_demo(tmp_path, map=kind, overwrite=True)
    assert are_mine(tmp_path, "near.sgy") and (tmp_path / "project.toml").read_text() == adapted
    # With the demo's own stacks, the edited project is still a demo.
    shutil.copy(project.parent / "near.sgy", tmp_path)
    write_demo(tmp_path, traces=42, map=kind, overwrite=True)
    assert (tmp_path / "near.sgy").stat().st_size > 3600


@pytest.mark.parametrize("name", ["validation.html", "validation.csv"])
def test_a_validation_replaces_only_an_earlier_validation(project, tmp_path, name):
    leave(tmp_path, name)
    with pytest.raises(InputError, match="not a validation's"):
        validate_project(project, out=tmp_path, overwrite=True)
    assert are_mine(tmp_path, name)


@pytest.mark.slow
def test_a_map_demo_is_replaced_until_it_holds_a_users_amplitudes(tmp_path):
    project = write_demo(tmp_path, map="saturation")
    original = project.read_text()
    project.write_text(f"{original}\n# edited")
    assert write_demo(tmp_path, map="saturation", overwrite=True).read_text() == original
    leave(tmp_path, "gradient.txt")
    with pytest.raises(InputError, match="not a demo's"):
        write_demo(tmp_path, map="saturation", overwrite=True)
    assert are_mine(tmp_path, "gradient.txt")
