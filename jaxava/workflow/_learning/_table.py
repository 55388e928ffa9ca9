"""The project's table for the learnt method, in which a network is named by its file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxava._errors import InputError
from jaxava.methods import Amortised, Lateral
from jaxava.methods._internal import make_method
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._base import find_file
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._lateral import check_table

NETWORK = "network"
LEARNT = Amortised.name, Lateral.name


def network_key(method: Amortised) -> str:
    return f"inversion.{method.name}.{NETWORK}"


def method_without_file(name: str, table: dict[str, Any]) -> Any:
    """The file is opened only by a run that applies it."""
    if not isinstance(table.get(NETWORK, ""), str):
        raise InputError('must be a path in quotes, such as "run/network.npz"')
    if name == Lateral.name:
        check_table(table)
    return make_method(name, {key: value for key, value in table.items() if key != NETWORK})


def network_file(method: Amortised, options: Mapping[str, Any], folder: Path) -> Path | None:
    """The kept network that the table names, found from the project's folder."""
    if NETWORK not in options:
        return None
    with about(network_key(method)):
        if (path := find_file(folder, options[NETWORK])) is None:
            raise InputError(
                f"there is no file {folder / options[NETWORK]}; name the network.npz of an earlier "
                "run, or remove the key to train one"
            )
    return path


def named_networks(project: Project) -> list[Path]:
    """The files that the tables name, if they are there, whichever method is run."""
    tables, folder = project.inversion.model_extra or {}, project.inversion.folder
    names = [tables[name][NETWORK] for name in LEARNT if NETWORK in tables.get(name, {})]
    return [path for name in names if (path := find_file(folder, name))]
