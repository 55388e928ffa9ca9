"""The command and its subcommands."""

import importlib.metadata

from cyclopts import App, Parameter

from jaxava.cli._init import init
from jaxava.cli._inspect import inspect
from jaxava.cli._invert import demo, invert
from jaxava.cli._tie import tie
from jaxava.cli._validate import validate

app = App(
    name="jaxava",
    help="Bayesian seismic amplitude (AVA) inversion.",
    version=lambda: importlib.metadata.version("jaxava"),
    default_parameter=Parameter(negative=()),
)
for command in demo, inspect, init, tie, invert, validate:
    app.command(command)
