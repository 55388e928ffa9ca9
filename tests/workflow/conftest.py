import shutil

import pytest

from jaxava.workflow import write_demo


@pytest.fixture(scope="session")
def demo_inputs(tmp_path_factory):
    """The demo as a project of the first format, whose model and numbers are kept for good."""
    path = write_demo(tmp_path_factory.mktemp("inputs"), traces=5)
    path.write_text(path.read_text().replace("format = 2", "format = 1"))
    return path.parent


@pytest.fixture
def edited(demo_inputs, tmp_path):
    """A copy of the demo whose project file has each (old, new) pair of texts replaced."""
    shutil.copytree(demo_inputs, tmp_path, dirs_exist_ok=True)

    def edit(*changes, extra=""):
        text = (demo_inputs / "project.toml").read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "project.toml").write_text(text + extra, encoding="utf-8")
        return tmp_path / "project.toml"

    return edit
