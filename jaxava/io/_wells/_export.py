"""Writing LAS."""

import re
from collections.abc import Mapping
from io import StringIO
from pathlib import Path

import lasio
import numpy as np
from numpy.typing import ArrayLike

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava.io._tables._text import FilePath


def write_las(
    path: FilePath, *, name: str, depth: ArrayLike, curves: Mapping[str, tuple[ArrayLike, str, str]]
) -> None:
    """Write LAS 2.0. `depth` is in metres; `curves` maps mnemonics to (values, unit, description).

    Values are written as given, to ten digits, with -999.25 for what is not finite.
    """
    depth = np.asarray(depth, float)
    if depth.ndim != 1 or not depth.size or not np.isfinite(depth).all():
        raise InputError(f"{path}: `depth` must be a list of numbers with no gaps")
    las = lasio.LASFile()
    las.well["WELL"].value = " ".join(name.split())
    las.well["NULL"].value = -999.25
    las.append_curve("DEPT", depth, unit="m", descr="Depth")
    for mnemonic, (values, unit, description) in curves.items():
        if not re.fullmatch(r"[^\s.:~#][^\s.:]*", mnemonic) or re.search(r"[\s:]", unit):
            raise InputError(
                f'{path}: LAS cannot hold the curve "{mnemonic}" in "{unit}"; leave out spaces and'
                " colons, and dots in the mnemonic"
            )
        values = np.asarray(values)
        if values.shape != depth.shape or values.dtype.kind not in "biuf":
            raise InputError(f"{path}: {mnemonic} needs a number for each of {depth.size} depths")
        description = " ".join(description.replace(":", ",").split())
        las.append_curve(
            mnemonic, np.where(np.isfinite(values), values, np.nan), unit=unit, descr=description
        )
    steps = np.diff(depth)
    step = steps.mean() if steps.size and np.ptp(steps) < 1e-6 else 0
    ends = {"STRT": f"{depth[0]:.10g}", "STOP": f"{depth[-1]:.10g}", "STEP": f"{step:.10g}"}
    las.write(
        text := StringIO(), version=2.0, wrap=False, fmt="%.10g", len_numeric_field=16, **ends
    )
    # Without a byte-order mark, other readers take UTF-8 for a legacy code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    with writing(path):
        Path(path).write_text(text.getvalue(), encoding=encoding)
