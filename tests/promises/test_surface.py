"""No public name, argument, flag or key goes or changes, and modules keep to their own names."""

import ast
import importlib
import re
from pathlib import Path

import pytest
from promises import surface

import jaxava
from jaxava.methods._invert import METHODS
from jaxava.methods._map._invert import MAP_METHODS

PACKAGE = Path(jaxava.__file__).parent


@pytest.fixture(scope="module")
def lists():
    return set(surface.promised()), set(surface.present())


def test_every_promise_holds(lists):
    promised, present = lists
    assert sorted(surface.broken(promised, present)) == []


def test_a_lost_key_or_a_newly_required_one_breaks_a_promise():
    kept, lost = ("project file", "tie.start = None"), ("project file", "tie.end = None")
    new = [("project file", f"{table}.x (required)") for table in ("tie", "later")]
    assert surface.broken({kept, lost}, {kept, *new}) == {lost, new[0]}


def test_everything_public_is_listed(lists):
    promised, present = lists
    assert sorted(present - promised) == [], "to promise these, run tests/promises/surface.py"


def test_every_public_package_is_read():
    folders = [file.parent.relative_to(PACKAGE).parts for file in PACKAGE.rglob("__init__.py")]
    modules = [file.stem for file in PACKAGE.rglob("*.py") if not file.stem.startswith("_")]
    public = {".".join(parts) for parts in folders if not any(x[0] == "_" for x in parts)}
    assert public == {"", *surface.PACKAGES.split()} and not modules


def test_no_module_imports_anothers_underscored_name():
    borrowed = [
        f"{file.relative_to(PACKAGE)}: {node.module}.{alias.name}"
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jaxava")
        for alias in node.names
        if alias.name.startswith("_")
        and not hasattr(importlib.import_module(node.module), "__path__")
    ]
    assert borrowed == []


def test_the_workflow_tells_no_method_by_its_name():
    # A rock model and a trend may be "linear" too.
    names = "|".join({*METHODS, *MAP_METHODS} - {"linear"})
    test = re.compile(rf"""(==|!=|\bin|[{{\[,]) *\(?["']({names})["'] *(?![,)] *['"])""")
    files = [*PACKAGE.glob("workflow/**/*.py"), *PACKAGE.glob("workflow/**/*.jinja")]
    assert [file.name for file in files if test.search(file.read_text(encoding="utf-8"))] == []
    assert test.search('if method == "mcmc":') and test.search('sizes = {"least-squares": 512}')
