"""Split a file of text into columns, whatever its encoding, its separator and the lines around its table."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from storage.errors import FormatError
from storage.readers.insitu.columns import Column
from storage.readers.insitu.headings import Roles, refusal_for
from storage.readers.insitu.options import ROLES, InSituOptions, Role

_SEPARATORS = (",", ";", "\t", "|", " ")
_LINES_BEFORE_HEADINGS = 200
# UTF-32's mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_MISSING = (
    "", "-", "--", "---", ".", "?", "\u2013", "\u2014", "nan", "nat", "na", "n/a", "n.a.", "nd", "null", "none", "mm",
    "missing", "\\n", "#n/a", "#value!", "#div/0!", "#ref!", "#num!",
)  # fmt: skip
_NO_MEASUREMENT = re.compile(r'\s*"?(#|//|(grand )?(totals?|sum|average|mean):?"?([,;|\s]|$))', re.IGNORECASE)
_DEGREES = re.compile(r"[(\[]?((dec\w*\W*)?deg\D*|°\D*|dd|[NS])[)\]]?", re.IGNORECASE)
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# How a spreadsheet is kept from converting a cell, and how Python prints bytes.
_WRAPPED = r"""^(?:="(.*)"|b'(.*)'|'(.*?)'?)$"""


def text_columns(data: bytes, options: InSituOptions) -> Roles:
    """Find the row of headings, and read the rows under it. Comments, totals and repeated headings are skipped."""
    lines = _lines(decoded(data).translate(_FROM_FULL_WIDTH))
    separator, at, roles = _find_headings(lines, options, partial(Roles.lacking, needs_position=not options.position))
    names, under = [column.name for column in roles.columns], _next_line(lines, at)
    units = _units_in(_cells(lines[under], separator), roles)
    skipped = {lines[at], lines[under]} if any(units) else {lines[at]}
    body = ("" if line in skipped or _NO_MEASUREMENT.match(line) else line for line in lines[at + 1 :])
    cells = _read_cells([line.rstrip(f"{separator} ") for line in body], separator, len(names), first_line=at + 2)
    return Roles([Column(name, partial(plain, cells[i]), units[i]) for i, name in enumerate(names)], options.columns)


def text_table(text: str, options: InSituOptions) -> tuple[pd.DataFrame, list[str], pd.Series]:
    """Find the headings of a table of positions, and read every row under them as it was written.

    Returns the rows, each column's units, and how many values each row had. Those past the last heading stay in the
    last column. Only blank lines, comments, a row of units and repeated headings are skipped.
    """
    lines = _lines(text)
    narrow = [line.translate(_FROM_FULL_WIDTH) for line in lines[:_LINES_BEFORE_HEADINGS]]
    separator, at, roles = _find_headings(narrow, options, lacking_position)
    if separator not in lines[at]:
        lines = [line.translate(_FROM_FULL_WIDTH) for line in lines]
    names, *rows = _rows(lines[at:], separator)
    width, units = len(names), [""] * len(names)
    is_comment = re.compile(r"#|//").match
    rows = [row for row in rows if row != names and not (len(row) < width and is_comment(row[0]))]
    if rows and _DEGREES.fullmatch([*rows[0], *units][roles.columns.index(roles["lat"])].strip()):
        units = [*rows.pop(0), *units][:width]
    counts = pd.Series([len(row) if any(row[width:]) else width for row in rows], dtype=int)
    whole = (
        [*row[: width - 1], separator.join(row[width - 1 :])] if count > width else [*row, *[""] * width][:width]
        for row, count in zip(rows, counts, strict=True)
    )
    return pd.DataFrame(whole, columns=names, dtype="string"), units, counts


def lacking_position(roles: Roles) -> list[Role]:
    """Which of the latitude and the longitude have no column."""
    return [role for role in roles.lacking(needs_position=True) if role in ("lat", "lon")]


def _rows(lines: list[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row that is not blank. A quote that is never closed spoils only its own line."""
    rest = 0
    while rest < len(lines):
        first, following = rest, (f"{lines[index]}\n" for index in range(rest, len(lines)))
        reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for row in reader:
                rest = first + reader.line_num
                if len(row) > 1 or "".join(row).strip():
                    yield row
        except csv.Error:
            yield lines[rest].split(separator)
            rest += 1


def _lines(text: str) -> list[str]:
    return re.split(r"\r\n?|\n", text)


def decoded(data: bytes) -> str:
    """Decode a file. Only digits and a few English words matter, so any legacy code page is read as the Western one."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(encoding or "cp1252", "replace")
    return re.sub("[\ufeff\u200b\0\x1a]", "", text) + "\n"


def _find_headings(
    lines: list[str], options: InSituOptions, lacking_in: Callable[[Roles], list[Role]]
) -> tuple[str, int, Roles]:
    """The separator, index and columns of the line that names all that is needed, and the most besides."""
    nearest, found = lacking_in(Roles([], {})), []
    for separator, at, roles in _possible_headings(lines, options):
        # Under the wrong separator, one cell has all the headings.
        fitting = [columns[0] for role in ROLES if (columns := roles.fitting(role))]
        if len(set(fitting)) >= max(2, len(fitting) - 1):
            if lacking := lacking_in(roles):
                nearest = min(nearest, lacking, key=len)
            else:
                found.append((len(set(fitting)), (separator, at, roles)))
    if not found:
        raise refusal_for(nearest, "heading", may_be_a_station=lacking_in is not lacking_position)
    return max(found, key=lambda each: each[0])[1]


def _possible_headings(lines: list[str], options: InSituOptions) -> Iterator[tuple[str, int, Roles]]:
    for separator in _SEPARATORS:
        for at, line in enumerate(lines[:_LINES_BEFORE_HEADINGS]):
            cells = _cells(line, separator)
            if sum(bool(re.match(r"[-+]?\d", cell)) for cell in cells) < len(cells) / 2:
                yield separator, at, Roles([Column(cell) for cell in cells], options.columns)


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True), [])
    return [re.sub(_WRAPPED, r"\1\2\3", " ".join(cell.split())) for cell in cells]


def _next_line(lines: list[str], at: int) -> int:
    return next((index for index in range(at + 1, len(lines)) if lines[index].strip()), len(lines) - 1)


def _units_in(cells: list[str], roles: Roles) -> list[str]:
    """Each column's units if these cells, which lie under the headings, are a row of units. Otherwise all are empty."""
    of_columns = dict(zip(roles.columns, cells, strict=False))
    numeric: tuple[Role, ...] = ("lat", "lon", "sst", "year")
    telling = [of_columns.get(column, "") for role in numeric for column in roles.fitting(role)[:1]]
    are_units = any(cell.lower() not in _MISSING for cell in telling) and not re.search(r"\d", "".join(telling))
    return [of_columns.get(column, "") if are_units else "" for column in roles.columns]


def _read_cells(lines: list[str], separator: str, width: int, *, first_line: int) -> pd.DataFrame:
    """The rows as text, indexed by their line in the file. A row with one cell is a note, and is dropped."""
    # A full first row makes pandas refuse any longer one.
    text = io.StringIO("\n".join([separator.join("-" * width), *lines, ""]))
    try:
        cells = pd.read_csv(
            text, sep=separator, header=None, dtype="string", na_filter=False,
            skipinitialspace=True, skip_blank_lines=False,
        )[1:].fillna("")  # fmt: skip
    except pd.errors.ParserError as error:
        if long := re.search(r"line (\d+), saw (\d+)", str(error)):
            line = int(long[1]) + first_line - 2
            raise FormatError(f"line {line} has {long[2]} values under {width} headings") from None
        if quote := re.search(r"string starting at row (\d+)", str(error)):
            raise FormatError(f"line {int(quote[1]) + first_line - 1} opens a quote that is never closed") from None
        raise FormatError(f"is not a table of text: {error}") from None
    cells.index = pd.RangeIndex(first_line, first_line + len(cells), name="line")
    return cells[cells.ne("").sum(axis=1) > 1]


def plain(cells: pd.Series) -> pd.Series:
    """Cells without their padding and wrapping, and with NaN for the usual words for no value."""
    cells = cells.str.replace(r"\s+", " ", regex=True).str.strip().str.replace(_WRAPPED, r"\1\2\3", regex=True)
    return cells.mask(cells.str.strip().str.lower().isin(_MISSING)).str.strip()
