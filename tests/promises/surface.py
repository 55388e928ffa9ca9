"""The public surface, as lines that can be compared.

`python tests/promises/surface.py` adds what is new to surface.txt, and refuses to drop a line.
"""

import ast
import dataclasses
import importlib
import inspect
import sys
import textwrap
import typing
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from jaxava._arguments import arguments_of, is_ours
from jaxava.cli._main import app
from jaxava.methods import _invert
from jaxava.methods._interval import _samplers
from jaxava.methods._map import _mcmc as _map_mcmc
from jaxava.methods._map._invert import MAP_METHODS
from jaxava.priors._correlations import CORRELATIONS
from jaxava.results._summaries import STATISTICS
from jaxava.workflow._cube._run import GeostatisticalSection
from jaxava.workflow._maps._schema._projects import FaciesProject, SaturationProject
from jaxava.workflow._maps._schema._shared import ESTIMATED_SCALES
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._prior import FRAMES

LIST = Path(__file__).with_name("surface.txt")
HEADING = """\
# What every later release keeps. Under a call stand its optional keywords, with their defaults.
# `python tests/promises/surface.py` adds what is new. No line is ever changed or removed.
"""
PACKAGES = (
    "cli io methods models physics physics.rock plots priors prospects results samplers workflow"
)
# Only jaxava makes these, so their constructors are free to change.
MADE_BY_JAXAVA = """
    Checkshots Clock Comparison Deviation Dynamics Estimate ExperimentalVariogram GaussianField
    Horizon KernelRegression Leg MARS MapRun MapSimulation ProjectDraft ProjectRun ProjectTie Run
    Simulation StepSize Stratigraphy SurrogateResponse Tops Validation WaveletSamples WellLog
    WellTie
"""
# The other fields of these are their workings.
FIELDS_KEPT = {"KernelRegression": {"bandwidths"}, "MARS": {"terms"}, "StepSize": set()}
# What NumPyro asks of a distribution.
PLUMBING = {"arg_constraints", "pytree_aux_fields", "pytree_data_fields"}


def present():
    """Pairs of a line and one of the lines under it; the second is empty for the line itself."""
    return [(line, part) for line, parts in _everything() for part in ["", *parts]]


def promised():
    pairs, line = [], ""
    for text in LIST.read_text(encoding="utf-8").splitlines():
        if text.startswith(" "):
            pairs.append((line, text.strip()))
        elif text and not text.startswith("#"):
            pairs.append((line := text, ""))
    return pairs


def broken(then, now):
    """Lines that have gone, and keys that a table which was promised now requires."""
    tables = {(line, part.split()[0].rpartition(".")[0]) for line, part in then if part}
    required = {(line, part) for line, part in now - then if part.endswith("(required)")}
    newly = {x for x in required if (x[0], x[1].split()[0].rpartition(".")[0]) in tables}
    return (then - now) | newly


def _everything():
    top = importlib.import_module("jaxava")
    yield "jaxava", ["__version__", *sorted(top.__all__)]
    public = {}
    for package in PACKAGES.split():
        module = importlib.import_module(f"jaxava.{package}")
        public |= {f"{package}.{name}": getattr(module, name) for name in sorted(module.__all__)}
    classes = [value for value in public.values() if inspect.isclass(value)]
    for name, value in public.items():
        if inspect.isclass(value):
            yield from _class(name, value, classes)
        else:
            yield _call(name, value) if callable(value) else (f"{name} = {_spelt(value)}", [])
    yield from _choices()
    yield from _commands()
    yield "project file", ["encoding", "stacks.groups", *_keys(Project)]
    yield "project file, [inversion.geostatistical]", list(_keys(GeostatisticalSection))
    yield "project file, facies map", list(_keys(FaciesProject))
    yield "project file, saturation map", list(_keys(SaturationProject))


def _call(name, function, factories=None):
    parameters = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
    line, options = [], []
    for one in parameters:
        text = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "") + one.name
        if one.default is not one.empty:
            factory = (factories or {}).get(one.name)
            text += f"={_spelt(factory() if callable(factory) else one.default)}"
        if one.kind is one.KEYWORD_ONLY and one.default is not one.empty:
            options.append(text)
            continue
        starred = any(part.startswith("*") for part in line)
        line += ["*"] * (one.kind is one.KEYWORD_ONLY and not starred) + [text]
    return f"{name}({', '.join(line)})", options


def _class(name, kind, public):
    bases = [base for base in kind.__mro__[1:] if base in public]
    inherited = {member for base in bases for member in (*dir(base), *_attributes(base))}
    own = [base for base in kind.__mro__ if is_ours(base) and base not in bases]
    made = kind.__name__ in MADE_BY_JAXAVA.split()
    attributes, calls = _attributes(kind), []
    attributes &= FIELDS_KEPT.get(kind.__name__, attributes)
    for member in sorted({member for base in own for member in vars(base)} - attributes):
        if member in inherited | PLUMBING or (member.startswith("_") and member != "__call__"):
            continue
        if member in _attributes(kind):
            continue
        if callable(value := getattr(kind, member, None)):
            calls.append(_call(f"{name}.{member}", value))
        else:
            attributes.add(member)
    facts = [f"subclass of {base.__name__}" for base in bases]
    facts += [f".{member}" for member in sorted(attributes - inherited - PLUMBING)]
    if made:
        yield name, facts
    else:
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        factories = {x.name: x.default_factory for x in fields}
        line, options = _call(name, kind, factories)
        yield line, options + facts
    yield from calls


def _attributes(kind):
    """Its declared fields, and whatever its own code assigns to `self`."""
    names = set()
    for base in filter(is_ours, kind.__mro__):
        names |= set(inspect.get_annotations(base))
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if stored and getattr(node.value, "id", None) == "self":
                names.add(node.attr)
    return {name for name in names if not name.startswith("_")}


def _spelt(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelt, value))}]"
    if isinstance(value, Path):
        return repr(value.as_posix())
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if is_ours(type(value)):
        stated = [f"{name}={_spelt(x)}" for name, x in arguments_of(value).items() if x is not None]
        return f"{type(value).__name__}({', '.join(stated)})"
    return repr(value)


def _choices():
    yield "methods", list(_invert.METHODS)
    yield "methods for a map", list(MAP_METHODS)
    yield "samplers", ["default", *_samplers._NAMED]
    yield "samplers for a map of one facies", list(_map_mcmc._OF_ONE_FACIES)
    yield "samplers for a map of several facies", list(_map_mcmc._OF_SEVERAL_FACIES)
    yield "correlations", list(CORRELATIONS)
    yield "estimated scales of a map", list(ESTIMATED_SCALES)
    yield "dry frames in a project", list(FRAMES)
    yield "statistics to export", list(STATISTICS)


def _commands():
    for command in sorted(name for name in app if not name.startswith("-")):
        line, options = [f"$ jaxava {command}"], []
        collect = app[command].assemble_argument_collection
        for argument in collect(default_parameter=app.default_parameter):
            field, flag = argument.field_info, " ".join(argument.names)
            if field.default is field.empty:
                line.append(flag)
            else:
                options += [f"{flag} = {_spelt(field.default)}", *_literals(flag, argument.hint)]
        yield " ".join(line), options


def _keys(section, prefix=""):
    for name, field in section.model_fields.items():
        key, tables = prefix + name, _within(field.annotation, BaseModel)
        if field.is_required():
            yield f"{key} (required)"
        else:
            default = field.get_default(call_default_factory=True)
            yield key if tables else f"{key} = {_spelt(default)}"
        yield from _literals(key, field.annotation)
        for table in tables:
            yield from _keys(table, f"{key}.")


def _within(annotation, kind):
    if typing.get_origin(annotation) is None and inspect.isclass(annotation):
        return [annotation] * issubclass(annotation, kind)
    return [found for part in typing.get_args(annotation) for found in _within(part, kind)]


def _literals(name, annotation):
    for part in typing.get_args(annotation):
        literal = typing.get_origin(annotation) is typing.Literal
        yield from [f"{name} may be {part!r}"] if literal else _literals(name, part)


if __name__ == "__main__":
    now = present()
    if lost := broken(set(promised()), set(now)):
        sys.exit("\n".join(["These promises would be broken:", *map(" ".join, sorted(lost))]))
    lines = (f"    {part}" if part else line for line, part in now)
    LIST.write_text("\n".join([HEADING, *lines, ""]), encoding="utf-8")
