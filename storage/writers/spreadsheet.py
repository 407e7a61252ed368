"""Keep text from becoming a formula when a CSV file is opened in a spreadsheet."""

import re

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")
_NUMBER = re.compile(r"[+-](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*", re.ASCII)


def as_text(cell: str) -> str:
    """A cell's text, with an apostrophe before it if a spreadsheet would run it. A signed number stays a number.

    >>> print(*map(as_text, ("=1+1", "-74.5", "-A1", "@home", "reef")))
    '=1+1 -74.5 '-A1 '@home reef
    """
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
