"""Keep text from a file short enough for a one-line message."""

from collections.abc import Iterable

_LONGEST_TEXT, _LONGEST_LIST = 40, 100


def quoted(text: str) -> str:
    """Some text in quotes, cut short if it is long."""
    return repr(_clipped(text))


def listed(names: Iterable[str]) -> str:
    """As many of some names as fit a line, and how many more there are.

    >>> listed(f"reflectance_{band}" for band in range(400, 900, 10))[-45:]
    'reflectance_440, reflectance_450, and 44 more'
    """
    every = list(dict.fromkeys(map(_clipped, names)))
    shown = len(every)
    while len(", ".join(every[:shown])) > _LONGEST_LIST:
        shown = min(shown - 1, _LONGEST_LIST // 2)
    return ", ".join(every[:shown] + [f"and {len(every) - shown:,} more"] * (shown < len(every))) or "none"


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."
