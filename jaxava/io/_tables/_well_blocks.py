"""Well paths as ResInsight has them: a name, rows of X, Y, TVD and MD, and an end mark of -999."""

import re
from dataclasses import replace

from jaxava._errors import InputError
from jaxava.io._tables._delimited import split_rows
from jaxava.io._tables._headings import tabulate
from jaxava.io._tables._table import Column, Table

_END_MARK = re.compile(r"^[ \t]*-999(?:\.0*)?[ \t]*$", re.MULTILINE)
_NAME = re.compile(r"^[ \t]*(?:well)?name\b[: \t]*(\S.*)$", re.IGNORECASE | re.MULTILINE)
_STATION = re.compile(r"^[ \t]*(?:-?\d[\d.]*[ \t]+){3}-?\d[\d.]*[ \t]*$", re.MULTILINE)
_HEADINGS = ("X", "Y", "TVDMSL", "MD")


def is_well_blocks(text: str) -> bool:
    return bool(_STATION.search(text[:4096]) and _END_MARK.search(text))


def _block(path: str, text: str, lines_above: int) -> Table:
    named = _NAME.search(text)
    text = "\n" * lines_above + re.sub(r"(?m)^[ \t]*--", "#", _NAME.sub("", text))
    table = tabulate(path, split_rows(path, text, ".")[0], spaced=True, text=text)
    if len(table.columns) != len(_HEADINGS):
        raise table.refusal(f"line {table.lines[0]} is not the X, Y, TVD and MD of a well path")
    return replace(table, well=named[1].strip(" \t'\"") if named else "")


def parse_well_blocks(path: str, text: str) -> Table:
    """One table for all the paths. If there are several, a further column names their wells."""
    blocks, lines_above = [], 0
    for part in _END_MARK.split(text):
        if re.search(r"(?m)^[ \t]*-?\d", part):
            blocks.append(_block(path, part, lines_above))
        lines_above += part.count("\n")
    if len(blocks) == 1:
        return blocks[0]
    headings = {tuple(c.name for c in block.columns) for block in blocks if block.has_headings}
    if len(headings) > 1 or len({block.titles for block in blocks if "RKB" in block.titles}) > 1:
        raise InputError(f"{path}: its wells differ in columns or datum; export a file for each")
    columns = [
        Column(name, "", [cell for block in blocks for cell in block.columns[index].cells])
        for index, name in enumerate(next(iter(headings), _HEADINGS))
    ]
    wells = [block.well or f"well {n}" for n, block in enumerate(blocks, 1) for _ in block.lines]
    lines = [line for block in blocks for line in block.lines]
    return Table(path, [*columns, Column("Well", "", wells)], lines)
