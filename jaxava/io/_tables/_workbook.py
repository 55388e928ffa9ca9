"""Tables in .xlsx workbooks."""

import warnings
import zipfile
from typing import Any

from jaxava._errors import InputError
from jaxava.io._tables._delimited import Row
from jaxava.io._tables._headings import tabulate
from jaxava.io._tables._table import Table
from jaxava.io._tables._text import MAX_TEXT_BYTES, listing, opened

# A sheet's XML is several times the size of the same table as CSV.
_MAX_UNPACKED_BYTES = 4 * MAX_TEXT_BYTES


def _cell(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        # An exponent keeps a true number such as 2.345 from being taken for grouped thousands.
        return f"{value!r}e0" if len(repr(value).partition(".")[2]) == 3 else repr(value)
    return "" if value is None else " ".join(str(value).split())


def _sheets(path: str) -> dict[str, list[Row]]:
    import openpyxl  # slow to import, and seldom needed

    with opened(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            parts = zipfile.ZipFile(file).infolist()
            if not any(part.filename.startswith("xl/") for part in parts):
                raise InputError(f"{path}: this archive is not an .xlsx workbook; unpack or export")
            if sum(part.file_size for part in parts) > _MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: the workbook unpacks to over 512 MiB; export one sheet")
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state a wrong extent
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                cells = (Row(line, [_cell(value) for value in row]) for line, row in rows)
                sheets[sheet.title] = _padded([row for row in cells if any(row.cells)])
        except InputError:
            raise
        except Exception as error:  # openpyxl raises whatever its parsers meet
            raise InputError(f"{path}: the workbook is damaged or cut short ({error})") from None
    return sheets


def _padded(rows: list[Row]) -> list[Row]:
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def read_workbook(path: str, sheet: str | None) -> Table:
    """The table on the named sheet, or on the only sheet that has one."""
    sheets = _sheets(path)
    if sheet is not None:
        for name, rows in sheets.items():
            if name.strip().casefold() == str(sheet).strip().casefold():
                return tabulate(path, rows)
        raise InputError(f'{path}: `sheet` is "{sheet}", but the workbook has {listing(sheets)}')
    tables, refusals = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = tabulate(path, rows)
        except InputError as refusal:
            refusals.append((len(rows), str(refusal)))
    if not tables:
        raise InputError(max(refusals, default=(0, f"{path}: the workbook has no sheets"))[1])
    names = [n for n, t in tables.items() if len(t.lines) > 1 and len(t.columns) > 1] or [*tables]
    if len(names) > 1:
        raise InputError(f"{path}: several sheets hold tables; set `sheet` to {listing(names)}")
    if len(sheets) > 1:
        tables[names[0]].notes.append(f'The table is on the sheet "{names[0]}".')
    return tables[names[0]]
