import shutil

import numpy as np
import pytest

from jaxava.io import write_map
from jaxava.workflow import write_demo


@pytest.fixture(scope="session")
def demos(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map_demos")
    return {x: write_demo(folder / x, map=x).parent for x in ("facies", "saturation")}


@pytest.fixture
def edited(demos, tmp_path):
    """A demo's project file, with pairs of old and new text replaced and more text added."""

    def edit(model, *pairs, more=""):
        folder = tmp_path / model
        if not folder.exists():
            shutil.copytree(demos[model], folder)
        text = (demos[model] / "project.toml").read_text(encoding="utf-8")
        for old, new in pairs:
            assert old in text
            text = text.replace(old, new)
        (folder / "project.toml").write_text(f"{text}\n{more}\n", encoding="utf-8")
        return folder / "project.toml"

    return edit


@pytest.fixture
def from_maps(tmp_path):
    """A facies project of amplitude maps at 10°, 30° and so on, with a table of samples."""

    def write(maps, *, keys="scale = 1", each="noise = 0.01", more="", format="table"):
        text = f'[map]\nmodel = "facies"\n{keys}\n'
        for index, values in enumerate(maps):
            row, column = np.indices(values.shape)
            lines = {"inlines": 10 + 3 * row, "crosslines": 200 + 2 * column}
            places = {"x": 5000 + 20.0 * column, "y": 9000 + 30.0 * row}
            write_map(tmp_path / f"{index}.map", values, format=format, **lines, **places)
            text += (
                f'[[map.amplitudes]]\nfile = "{index}.map"\nangles = {10 + 20 * index}\n{each}\n'
            )
        rocks = {"shale": [2.75, 1.25, 2.34], "<b>$and": [3.0, 1.6, 2.23]}
        scatter = 1 + 0.02 * np.random.default_rng(0).standard_normal((2, 40, 3))
        rows = [
            ";".join([name, *(f"{x:.4f}".replace(".", ",") for x in sample)])
            for (name, mean), shares in zip(rocks.items(), scatter, strict=True)
            for sample in mean * shares
        ]
        (tmp_path / "samples.csv").write_text("\n".join(["Facies;Vp;Vs;RHOB", *rows]))
        text += f'[prior]\ncap = "shale"\nsamples = "samples.csv"\ncoupling = 0\n{more}\n'
        (tmp_path / "project.toml").write_text(text)
        return tmp_path / "project.toml"

    return write
