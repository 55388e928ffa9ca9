"""From a LAS, text or .xlsx file to a table, by what the file holds and not by its name."""

from dataclasses import replace

from jaxava._errors import InputError
from jaxava.io._tables._delimited import split_rows
from jaxava.io._tables._headings import tabulate
from jaxava.io._tables._las import is_las, parse_las
from jaxava.io._tables._table import Table
from jaxava.io._tables._text import FilePath, decode, first_bytes
from jaxava.io._tables._well_blocks import is_well_blocks, parse_well_blocks
from jaxava.io._tables._workbook import read_workbook


def load_table(
    path: FilePath,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    if isinstance(path, Table):
        return path
    _check_decimal(path, decimal)
    if first_bytes(path, 4) == b"PK\x03\x04":
        return replace(read_workbook(str(path), sheet), decimal=decimal)
    text, notes = decode(path, encoding)
    table = text_table(str(path), text, decimal)
    return replace(table, notes=notes + table.notes)


def text_table(path: str, text: str, decimal: str | None) -> Table:
    _check_decimal(path, decimal)
    if is_las(text):
        table = parse_las(path, text)
    elif is_well_blocks(text):
        table = parse_well_blocks(path, text)
    else:
        rows, separator = split_rows(path, text, decimal)
        table = tabulate(path, rows, spaced=separator == " ", text=text)
    return replace(table, decimal=table.decimal or decimal)


def _check_decimal(path: FilePath, decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: `decimal` is "{decimal}"; use "." or ","')
