"""Each notebook runs alone at a small size, and is committed with small, clean outputs."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from notebooks.refresh import PROGRESS, execute, tidy

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
LARGEST = 300_000
PATHS = re.compile(r"(?<![\w.)])/(home|Users|tmp|var|opt|usr|work)/|\b[A-Z]:\\|site-packages")

SHORT = {"warmup": 16, "max_iterations": 8}
# What replaces the values of each notebook's cell that is tagged "parameters".
SMALL = {
    "01": {"window": 0.06, "sampling": SHORT},
    "02": {"traces": 3, "sampling": "warmup = 16\nmax_iterations = 8"},
    "03": {"samples": 10, "cpu_seconds": 0.05, "warmup": 16, "iterations": 8},
    "04": {"draws": 50, "replicas": 100, "samples": 10, "cpu_seconds": 0.05},
    "05": {"samples": 12, "iterations": 200, "reference_ess": 50, "metropolis_iterations": [400]},
    "06": {"window": 0.04, "traces": 3, "sampling": SHORT},
    "07": {
        "side": 10,
        "map_sampling": SHORT,
        "window": 0.03,
        "sampling": SHORT,
        "recipe_iterations": 200,
    },
    "08": {"traces": 30, "generations": 2},
    "09": {
        "rows": 12,
        "columns": 10,
        "sampling": SHORT,
        "surrogate_samples": 400,
        "proposals": ["pcn"],
        "proposal_iterations": 200,
    },
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(notebook):
    return [
        sum("image/png" in output.get("data", {}) for output in cell.outputs)
        for cell in code_cells(notebook)
    ]


def test_every_notebook_has_a_small_size():
    assert [path.name[:2] for path in NOTEBOOKS] == list(SMALL)


@each_notebook
def test_it_runs_alone_and_draws_its_pictures(path, tmp_path):
    notebook, small = nbformat.read(path, as_version=4), SMALL[path.name[:2]]
    committed, parameters = pictures(notebook), code_cells(notebook)[0]
    assert parameters.metadata.tags == ["parameters"]
    nodes = ast.walk(ast.parse(parameters.source))
    assert set(small) <= {node.id for node in nodes if isinstance(node, ast.Name)}
    parameters.source += "".join(f"\n{name} = {value!r}" for name, value in small.items())

    # At these sizes nearly all the time is compilation, which is quicker unoptimised.
    execute(notebook, tmp_path, JAX_DISABLE_MOST_OPTIMIZATIONS="1")
    assert pictures(notebook) == committed


@each_notebook
def test_it_uses_only_public_names(path):
    source = "\n".join(cell.source for cell in code_cells(nbformat.read(path, as_version=4)))
    # A named tuple's `_replace` is public.
    assert not re.findall(r"\._(?!replace\b)[a-z]\w*|import _\w+", source)


@each_notebook
def test_its_outputs_are_complete_small_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(pictures(notebook))
    assert path.stat().st_size <= LARGEST
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        data = output.get("data", {})
        text = output.get("text", "") + "".join(data[x] for x in data if x.startswith("text/"))
        assert not PATHS.search(text)
        assert not PROGRESS.search(text)
        assert not re.search(r"[\r\x1b]", text)
        if output.get("name") == "stderr":
            assert all(line.startswith("ConvergenceWarning: ") for line in text.splitlines())


def test_tidying_keeps_a_warning_and_drops_its_path_and_the_progress():
    texts = "[   0 s] compiling\n", "/tmp/k/1.py:2: ConvergenceWarning: short\n  invert(model)\n"
    outputs = [nbformat.v4.new_output("stream", name="stderr", text=text) for text in texts]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])
    tidy(notebook)
    assert [output.text for output in notebook.cells[0].outputs] == ["ConvergenceWarning: short\n"]
