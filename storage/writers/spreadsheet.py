"""Write CSV files in which no text becomes a formula in a spreadsheet."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")
_NUMBER = re.compile(r"[+-](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*", re.ASCII)


def as_text(cell: str) -> str:
    """A cell's text, with an apostrophe before it if a spreadsheet would run it. A signed number stays a number.

    >>> print(*map(as_text, ("=1+1", "-74.5", "-A1", "@home", "reef")))
    '=1+1 -74.5 '-A1 '@home reef
    """
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Write a table with commas, in UTF-8, with its text kept as text and its times in ISO 8601."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(as_text(str(name)) for name in table.columns)
        writer.writerows(zip(*(cells_of(column, as_text) for _, column in table.items()), strict=True))


def cells_of(column: "pd.Series", of_text: Callable[[str], str] = str) -> list[Any]:
    """A column as plain values, with None for what is missing. Times with no zone are dates."""
    if column.dtype.kind == "M":
        is_date = column.dt.tz is None
        times = column if is_date else column.dt.tz_convert(None)
        cells = np.datetime_as_string(times.to_numpy(), "D" if is_date else "s", "naive" if is_date else "UTC").tolist()
    else:
        cells = [of_text(cell) if isinstance(cell, str) else cell for cell in column.tolist()]
    return [None if is_missing else cell for cell, is_missing in zip(cells, column.isna().tolist(), strict=True)]
