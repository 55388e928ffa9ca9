"""The frames of a DLIS file as tables.

dlisio runs in a process of its own, since a damaged file can crash its compiled parser.
"""

import os
import pickle
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._numbers import NumberCells
from jaxava.io._tables._table import Column, Table
from jaxava.io._tables._units import LENGTH, standard

_ABSENT = -999.25  # by custom; the format has no null
_HEADER = ("EKB", "EDF", "EREF", "X", "Y", "XCOORD", "YCOORD", "XWELL", "YWELL")


class Frame(NamedTuple):
    name: str
    logical_file: int  # counted from 1; each holds one pass of the tools
    table: Table


def _text(value: Any) -> str:
    """dlisio leaves text that is not UTF-8 as bytes, and a long name may be an object."""
    if isinstance(value, bytes):
        value = value.decode("cp1252", "replace")
    return " ".join(str(getattr(value, "quantity", value) or "").split())


def _header(logical_file: Any) -> dict[str, tuple[float, str]]:
    header = {}
    for parameter in logical_file.parameters:
        if parameter.name in _HEADER:
            with suppress(KeyError, IndexError, TypeError, ValueError):  # it holds no number
                value = float(np.ravel(parameter.values)[0])
                header[parameter.name] = value, _text(parameter.attic["VALUES"].units)
    return header


def _columns(frame: Any) -> list[Column]:
    """The channels with one number at each depth, which leaves out images and waveforms."""
    curves, columns = frame.curves(strict=False), []
    for channel, field in zip(frame.channels, curves.dtype.names[1:], strict=True):
        values = curves[field]
        if values.ndim == 1 and values.dtype.kind in "fiu":
            name, unit, description = map(_text, (channel.name, channel.units, channel.long_name))
            columns.append(Column(name, unit, NumberCells(values.copy()), description))
    return columns


def _frames(path: str) -> list[Frame]:
    from dlisio import dlis

    frames = []
    with dlis.load(path) as logical_files:
        for number, logical_file in enumerate(logical_files, 1):
            well = next((_text(origin.well_name) for origin in logical_file.origins), "")
            header, prefix = _header(logical_file), f"{number}/" * (len(logical_files) > 1)
            for frame in logical_file.frames:
                columns = _columns(frame) if frame.channels else []
                if not columns or standard(columns[0].unit) not in LENGTH:
                    continue
                rows = range(1, len(columns[0].cells) + 1)
                table = Table(path, columns, rows, well=well, header=header)
                table = replace(table, null=_ABSENT, decimal=".", is_las=True)
                if np.isfinite(table.numbers(columns[0])).any():
                    frames.append(Frame(prefix + _text(frame.name), number, table))
    return frames


def send_frames() -> None:
    """In the other process: write the frames, or why there are none, to standard output."""
    answer: list[Frame] | str
    try:
        answer = _frames(sys.argv[1])
    except Exception as error:  # dlisio raises whatever its parsers meet
        answer = re.sub(r"^Problem:\s*", "", str(error).strip()).partition("\n")[0][:200]
    pickle.dump(answer, sys.stdout.buffer)


def read_frames(path: str) -> list[Frame]:
    """The frames whose first channel is a depth."""
    if find_spec("dlisio") is None:
        raise InputError(
            f'{path}: DLIS files are read through dlisio; run `pip install "jaxava[dlis]"`'
        )
    program = f"from {__name__} import send_frames; send_frames()"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    done = subprocess.run(
        [sys.executable, "-P", "-c", program, path],
        capture_output=True,
        env=environment,
        check=False,
    )
    answer = "dlisio crashed on it" if done.returncode else pickle.loads(done.stdout)
    if isinstance(answer, str):
        raise InputError(f"{path}: this DLIS file is damaged or cut short ({answer})")
    return list(answer)
