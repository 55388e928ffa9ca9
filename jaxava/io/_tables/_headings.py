"""Finding the headings, the units and the data among the rows of a text table or a sheet."""

import re
from collections import Counter
from itertools import zip_longest

from jaxava._errors import InputError
from jaxava.io._tables._delimited import Row
from jaxava.io._tables._numbers import is_blank, is_number, is_word, unit_of
from jaxava.io._tables._table import Column, Table, key
from jaxava.io._tables._units import looks_like_unit, names_a_quantity, standard

_BRACKETED = re.compile(r"(.*?\S)[\s_]*[(\[{]([^()\[\]{}]*[^\d()\[\]{}][^()\[\]{}]*)[)\]}]")
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_SUMMARY = re.compile(r"(sub|grand )?totals?|sum|mean|average|median|min|max|count", re.IGNORECASE)


def _is_spoilt(rows: list[Row], numeric: list[int], width: int, spaced: bool) -> bool:
    """Whether the last of the rows above the data is data with a slip, to refuse and not skip."""
    if len(rows[-1].cells) != width or width < 2 or min(numeric) >= width:
        return False
    cells = [rows[-1].cells[index] for index in numeric if index < width]
    if all(re.search(r"\d", cell) and not cell[0].isalpha() for cell in cells):
        return True
    before = rows[-2].cells if len(rows) > 1 else []
    under_headings = len(before) == width and all(map(is_word, before))
    return under_headings and not spaced and any(map(is_number, cells))


def _body(path: str, rows: list[Row], spaced: bool) -> tuple[list[Row], list[Row], list[str]]:
    """The rows above the data, the data, and notes on what was left out."""
    plain = [row for row in rows if not row.is_comment]
    sample = [r.cells for r in plain[:: len(plain) // 300 + 1] if any(map(is_number, r.cells))]
    if not sample:
        raise InputError(f"{path}: no rows of numbers were found")
    # The first half may be title and headings; the last row may be a footer, or cut short.
    sample = sample[(len(sample) - 1) // 2 :]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    numeric = [
        index
        for index, cells in enumerate(zip_longest(*sample, fillvalue=""))
        if sum(map(is_number, cells)) > sum(map(is_word, cells))
    ]

    def numbers(row: Row) -> int:
        """How many more numbers than words a row has where the data have numbers."""
        cells = [row.cells[index] for index in numeric if index < len(row.cells)]
        return sum(map(is_number, cells)) - sum(map(is_word, cells))

    def starts(row: Row, following: Row) -> bool:
        if spaced and len(row.cells) != width and not all(map(is_number, row.cells)):
            return False
        return numbers(row) > 1 or (numbers(row) == 1 and numbers(following) > 0)

    pairs = enumerate(zip(plain, [*plain[1:], plain[-1]], strict=True))
    first = next((index for index, pair in pairs if starts(*pair)), None)
    if first is None:
        raise InputError(f"{path}: no table of numbers was found")
    while first and _is_spoilt(plain[:first], numeric, width, spaced):
        first -= 1
    above = [row for row in rows if row.line < plain[first].line]
    repeats = {tuple(row.cells) for row in above}
    data = [row for row in plain[first:] if tuple(row.cells) not in repeats]
    if not data:
        raise InputError(f"{path}: no table of numbers was found")
    footer = []
    while len(data) > 1 and (
        _SUMMARY.fullmatch(next(filter(None, data[-1].cells)).rstrip(":"))
        or (numbers(data[-1]) <= 0 and not is_number(data[-1].cells[0]))
    ):
        footer.append(data.pop().line)
    return above, data, [f"The text from line {footer[-1]} on is not data."] if footer else []


def _join_units(cells: list[str]) -> list[str]:
    """Undo the split of "Depth (m)" and "TVD SS" in a table separated by spaces."""
    joined: list[str] = []
    for cell in cells:
        if joined and (cell[:1] in "([" or cell.upper() == "SS"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _align(names: list[str], names_line: str, units_line: str) -> list[str]:
    """Give each unit to the heading above it, where some columns of a spaced table have none."""
    line, centres, end = names_line.expandtabs(), [], 0
    for name in names:
        end = line.find(name.partition(" ")[0], end) + len(name)
        centres.append(end - len(name) / 2)
    units = [""] * len(names)
    for unit in re.finditer(r"[^\s#]+", units_line.expandtabs()):
        distances = [abs(centre - sum(unit.span()) / 2) for centre in centres]
        units[distances.index(min(distances))] += unit[0]
    return units


def _are_units(cells: list[str]) -> bool:
    """A cell "TWT (ms)" may be a unit under "Time", but a row of such cells holds headings."""
    units = [cell for cell in cells if looks_like_unit(cell)]
    return len(units) * 2 > len(cells) and not all(map(names_a_quantity, units))


def _headings(
    above: list[Row], data: list[Row], spaced: bool, text: list[str]
) -> tuple[list[str], list[str], list[int]]:
    """The names and units of the columns, and their lines; empty where the file gives none."""
    words = [" ".join(row.cells) for row in above]
    if "BEGIN HEADER" in words and "END HEADER" in words:  # Petrel lists one heading a line
        block = words[words.index("BEGIN HEADER") + 1 : words.index("END HEADER")]
        return [re.sub(r"^(FLOAT|INT|STRING|BOOL)[, ]", "", name) for name in block], [], []
    width = len(data[0].cells)
    filled = sum(map(bool, data[0].cells))
    units: list[str] = []
    units_line = 0
    for row in reversed(above[-8:]):
        cells = row.cells
        named = [cell for cell in cells if not is_blank(cell)]
        if not any(map(key, named)):
            continue
        if not units and row is not above[0] and _are_units(named):
            units, units_line = cells, row.line
            continue
        lines = [row.line, units_line]
        if spaced:
            wide = re.split(r"\s{2,}|\t", text[row.line - 1].strip("#!%/ \t"))
            options = [c for c in (_join_units(cells), cells, wide) if len(c) == width]
            if options and not any(map(is_number, options[0])):
                if units and len(units) != width:
                    units = _align(options[0], text[row.line - 1], text[units_line - 1])
                return options[0], units, lines
        elif len(named) * 2 > filled and sum(map(is_number, named)) * 2 < len(named):
            if len(cells) > width == len(named) == filled and cells[-1]:
                return named, [unit for unit in units if unit], lines  # tabs align the headings
            if not row.is_comment or len(named) >= filled:
                return cells, units, lines
    return [], [], []


def _period(names: list[str]) -> int:
    """The number of columns in one record, where several records stand side by side."""
    keys = [key(name) for name in names]
    periods = (p for p in range(2, len(keys)) if keys == keys[:p] * (len(keys) // p))
    return next(periods, len(keys))


def _check_widths(path: str, data: list[Row], width: int, period: int, spaced: bool) -> None:
    for row in data:
        if len(row.cells) > width and any(row.cells[width:]):
            raise InputError(
                f"{path}: line {row.line} has {len(row.cells)} values for {width} columns; put"
                " quotes around any value that holds the separator"
            )
    full = len(data[0].cells) if not spaced else width
    short = [row for row in data if len(row.cells) < min(full, width)]
    if short and short[-1] is data[-1] and period < width and len(short[-1].cells) % period == 0:
        short.pop()
    # Some programs leave out empty cells at the end of a row; a lone short last row is damage.
    if short and (spaced or (short[0] is data[-1] and len(data) > 2)):
        cause = "the file is cut short" if short[0] is data[-1] else "write -999.25 in the gaps"
        raise InputError(
            f"{path}: line {short[0].line} has {len(short[0].cells)} of {width} values; {cause}"
        )


def tabulate(path: str, rows: list[Row], *, spaced: bool = False, text: str = "") -> Table:
    """The table in some rows. `spaced` rows were split from `text` at white space."""
    above, data, notes = _body(path, rows, spaced)
    lines_above = text.split("\n", data[0].line)[:-1]
    names, units, heading_lines = _headings(above, data, spaced, lines_above)
    if not names:
        widths = Counter(len(row.cells) for row in data)
        names = [""] * (widths.most_common(1)[0][0] if spaced else max(widths))
    while (
        len(names) > 1 and not names[-1] and not any(any(r.cells[len(names) - 1 :]) for r in data)
    ):
        names = names[:-1]
    period = _period(names) if all(names) else len(names)
    _check_widths(path, data, len(names), period, spaced)
    if period < len(names):
        notes.append(f"Each line holds {len(names) // period} records side by side.")
        starts = range(0, len(names), period)
        data = [Row(row.line, row.cells[n : n + period]) for row in data for n in starts]
        data = [row for row in data if any(row.cells)]
    cells = list(zip_longest(*(row.cells for row in data), fillvalue=""))
    columns: list[Column] = []
    for index, name in enumerate(names[:period]):
        name = name.translate(_FULL_WIDTH)
        values = cells[index] if index < len(cells) else ("",) * len(data)
        unit = units[index].strip("()[]") if index < len(units) else ""
        below = _BRACKETED.fullmatch(units[index]) if index < len(units) else None
        if below and not looks_like_unit(below[0]):  # "Measured" above "Depth (ft)"
            name, unit = f"{name} {below[1]}", below[2]
        if match := _BRACKETED.fullmatch(name):
            name, unit = match[1], unit or match[2]
        if marked := next(filter(None, map(unit_of, values[:200])), ""):
            unit = unit if standard(unit) == standard(marked) else f"{marked} {unit}".strip()
        if name or any(values):
            columns.append(Column(name or str(len(columns) + 1), unit, values))
    preamble = "\n".join(" ".join(row.cells) for row in above)
    # A line such as "Units: feet" may pass for the headings of a table that has none.
    lines = ((row.line, " ".join(row.cells)) for row in above)
    titles = "\n".join(line for n, line in lines if n not in heading_lines or ": " in line)
    return Table(path, columns, [row.line for row in data], preamble, titles, notes=notes)
