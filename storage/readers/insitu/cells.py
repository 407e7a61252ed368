"""Split a file of text into the cells of a table, whatever its encoding, its separator and the lines around it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from storage.errors import FormatError
from storage.readers.insitu.headings import lacking, one_for_each, roles_in
from storage.readers.insitu.numbers import is_missing
from storage.readers.insitu.options import Role

_SEPARATORS = (",", ";", "\t", "|", " ")
_LINES_BEFORE_HEADINGS = 200
# UTF-32's mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip

_NO_MEASUREMENT = re.compile(r"#|//|(grand )?(totals?|sum|average|mean):?$", re.IGNORECASE)
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    """The columns that have a role, as text."""

    headings: Mapping[Role, str]
    """Each is followed by its units, if a row of units came under it."""
    cells: Mapping[Role, list[str]]
    lines: list[int]
    """Where in the file each row is."""


def split_table(data: bytes, named: Mapping[str, str]) -> Table:
    """Find the row of headings, and read the rows under it. Comments, totals and repeated headings are skipped."""
    text = _decoded(data)
    separator, first_line, headings = _find_headings(text, named)
    columns = one_for_each(roles_in(headings, named), headings)
    rows = [(line, row) for line, row in _rows(text, separator) if line > first_line and row != headings]
    if rows and _holds_units(rows[0][1], columns):
        headings = [" ".join(both) for both in zip(headings, rows.pop(0)[1] + [""] * len(headings), strict=False)]
    # A row with one cell is a note, such as a count of the rows.
    rows = [(line, row) for line, row in rows if not _NO_MEASUREMENT.match(row[0]) and sum(map(bool, row)) > 1]
    for line, row in rows:
        if any(row[len(headings) :]):
            raise FormatError(f"line {line} has {len(row)} values under {len(headings)} headings")
        row += [""] * (len(headings) - len(row))
    return Table(
        {role: headings[index] for role, index in columns.items()},
        {role: [row[index] for _, row in rows] for role, index in columns.items()},
        [line for line, _ in rows],
    )


def _decoded(data: bytes) -> str:
    """Only digits and a few English words matter, so any legacy code page can be read as the Western one."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", "replace")
    return re.sub("[\ufeff\u200b\0\x1a]", "", text.translate(_FROM_FULL_WIDTH))


def _find_headings(text: str, named: Mapping[str, str]) -> tuple[str, int, list[str]]:
    """The separator, and the line and the cells of the first row that names every column needed."""
    nearest: list[Role] = ["time", "lat", "lon", "sst"]
    for separator in _SEPARATORS:
        for line, row in islice(_rows(text, separator), _LINES_BEFORE_HEADINGS):
            roles = roles_in(row, named)
            # Under the wrong separator, one cell has all the headings.
            if len({indices[0] for indices in roles.values()}) >= len(roles) - 1:
                if not lacking(roles):
                    return separator, line, row
                nearest = min(nearest, lacking(roles), key=len)
    raise FormatError(f"has no heading for its {', '.join(nearest)}; add one, or give --column {nearest[0]}=HEADING")


def _rows(text: str, separator: str) -> Iterator[_Row]:
    """Each row that is not empty, with its line."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [_plain(cell) for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise FormatError(f"is not a table of text: line {reader.line_num}: {error}") from error


def _plain(cell: str) -> str:
    """A cell without its padding, and without the marks that keep a spreadsheet from converting it."""
    cell = " ".join(cell.split())
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell


def _holds_units(row: list[str], columns: Mapping[Role, int]) -> bool:
    cells = [row[columns[role]] for role in ("lat", "lon", "sst") if columns[role] < len(row)]
    return not all(map(is_missing, cells)) and not re.search(r"\d", "".join(cells))
