"""What the manual points to exists, and what a user can type is in the manual."""

import functools
import inspect
import re
import runpy

import pytest
from docs.manual import FENCE, PAGES, ROOT, blocks, read

import jaxava
from jaxava.cli._main import app
from jaxava.workflow._maps._schema._projects import FaciesProject, SaturationProject
from jaxava.workflow._project._schema._project import Project

API = sorted(f"docs/api/{path.name}" for path in ROOT.glob("docs/api/*.md"))


def prose(page):
    return re.sub(r"^    .*", "", FENCE.sub("", read(page)), flags=re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, page):
    file, _, anchor = link.partition("#")
    target = (ROOT / page).parent / file if file else ROOT / page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_the_api_reference_is_that_of_the_docstrings():
    made = runpy.run_path(ROOT / "docs/make_api.py")["pages"]()
    stored = {page.removeprefix("docs/api/"): read(page) for page in API}
    assert stored == made, "run `python docs/make_api.py`"


@pytest.mark.parametrize("page", PAGES + API)
def test_links_resolve(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
    assert [link for link in links if not resolves(link, page)] == []


def test_pages_that_the_code_and_the_notebooks_cite_exist():
    files = [
        path
        for folder in ("jaxava", "benchmarks", "notebooks")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".toml", ".jinja", ".ipynb")
    ]
    cited = {link for path in files for link in re.findall(r"docs/[\w/-]+\.md#?[\w-]*", read(path))}
    assert [link for link in cited if not resolves(link, "README.md")] == []


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\(([\w/-]+\.md)\)", read("docs/README.md")))
    assert listed == {page[5:] for page in PAGES + API if page.startswith("docs/")} - {"README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_names_and_paths_exist(page):
    for name in re.findall(r"`ja(?:xava)?\.([\w.]+)", prose(page)):
        functools.reduce(getattr, name.split("."), jaxava)
    paths = re.findall(r"(?<![\w/])(?:benchmarks|docs|jaxava|tests)/[\w/.-]*\w", read(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("kind", [Project, FaciesProject, SaturationProject])
def test_every_key_of_a_project_is_described(kind):
    pages = ["docs/project-file.md", "docs/files.md", "docs/offset-gathers.md"]
    pages += ["docs/map-projects.md"] * (kind != Project)
    schema = kind.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    code = re.findall(r"`[^`]+`", "".join(map(prose, pages)))
    code += [block.code for page in pages for block in blocks(page, "toml")]
    assert keys - set(re.findall(r"\w+", " ".join(code))) == set()


@pytest.mark.parametrize("command", [name for name in app if not name.startswith("-")])
def test_every_flag_is_described(command):
    text = "".join(map(read, PAGES))
    for name, parameter in inspect.signature(app[command].default_command).parameters.items():
        if parameter.kind == parameter.KEYWORD_ONLY:
            flag = "--" + name.removeprefix("as_").replace("_", "-")
            assert flag in text or f"`{name}`" in read("docs/files.md"), flag
