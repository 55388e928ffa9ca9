"""The command and its subcommands."""

import importlib.metadata

from cyclopts import App, Parameter

from jaxava.cli._inspect import inspect
from jaxava.cli._projects import demo, init, invert, tie, validate

app = App(
    name="jaxava",
    help="Bayesian seismic amplitude (AVA) inversion.",
    version=lambda: importlib.metadata.version("jaxava"),
    default_parameter=Parameter(negative=()),
)
for command in demo, inspect, init, tie, invert, validate:
    app.command(command)
