"""The tables that a map's prior is read from."""

import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.io._internal import LENGTH, Column, Table, load_table, standard
from jaxava.models._internal import LOGITS
from jaxava.priors._internal import label
from jaxava.workflow._maps._schema._projects import TableFile

# The headings of a sample's columns, and for each number the range of its median in SI units.
_SAMPLES = {"facies": ("facies",), "vp": ("vp",), "vs": ("vs",), "rho": ("rho", "rhob", "density")}
_MEDIANS = {"vp": (1000, 8000, "m/s", "km/s"), "vs": (100, 5000, "m/s", "km/s")}
_MEDIANS |= {"rho": (1000, 4000, "kg/m³", "g/cm³")}


def read_samples(section: TableFile) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each row's facies, its Vp, Vs and density ``[row, 3]`` in SI units, and notes."""
    table, columns = _columns(section, _SAMPLES)
    curves, notes = [], list(table.notes)
    for role, (low, high, unit, larger) in _MEDIANS.items():
        values = table.without_nulls(columns[role])
        values = np.where(values > 0, values, np.nan)
        median = np.nanmedian(values) if np.isfinite(values).any() else np.nan
        factor = 1000 if median < 10 else 1
        if not low <= factor * median <= high or "ft" in columns[role].unit:
            raise table.refusal(f"the median of {role} is {median:g}; give {unit} or {larger}")
        notes.append(f"{columns[role].name} is taken in {larger if factor > 1 else unit}.")
        curves.append(factor * values)
    names = np.array(
        [label(unicodedata.normalize("NFC", cell)) for cell in columns["facies"].cells]
    )
    return names, np.column_stack(curves), notes


def read_means(section: TableFile) -> dict[str, np.ndarray]:
    """The columns depth (m), x_gas, x_oil and x_clay."""
    table, columns = _columns(
        section, {name: (name.replace("_", ""),) for name in ("depth", *LOGITS)}
    )
    means = {name: table.without_nulls(column) for name, column in columns.items()}
    return means | {"depth": means["depth"] * LENGTH.get(standard(columns["depth"].unit), 1.0)}


def _columns(
    section: TableFile, headings: Mapping[str, Sequence[str]]
) -> tuple[Table, dict[str, Column]]:
    if unknown := section.columns.keys() - headings.keys():
        raise InputError(f"columns.{min(unknown)} is not one of {', '.join(headings)}")
    table, columns = load_table(section.file, **section.reader_options()), {}
    for role, names in headings.items():
        if role in section.columns:
            columns[role] = table.named(section.columns[role], f"columns.{role}")
        elif found := table.matches(names, LENGTH if role == "depth" else {}):
            columns[role] = found[0]
        else:
            raise table.refusal(
                f"no column is headed {role}, and {table.headings()}; set columns.{role} to a "
                "heading, or to a number counted from 1"
            )
    return table, columns
