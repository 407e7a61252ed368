"""Decode text that people and other programs wrote."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from storage.errors import InputError


class NotUnicodeError(ValueError):
    """Text that is not Unicode. Its encoding is not guessed, because a wrong guess would silently garble a path."""


def decode_text(data: bytes) -> str:
    """Decode UTF-8, -16 or -32, with or without a byte-order mark, and with any line ends."""
    try:
        return data.decode(json.detect_encoding(data)).replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise NotUnicodeError(f"line {line} is in a legacy code page or is not text; save it as UTF-8") from error


def read_document(path: Path, parse: Callable[[str], Any], form: str, refusal: type[InputError] = InputError) -> Any:
    """Parse a file of text in some `form`, such as TOML. If that fails, raise a `refusal` that says why."""
    try:
        return parse(decode_text(path.read_bytes()))
    except OSError as error:
        raise refusal(path, str(error.strerror).lower()) from error
    except NotUnicodeError as error:
        raise refusal(path, str(error)) from error
    except (ValueError, RecursionError) as error:
        raise refusal(path, f"is not {form}: {error}") from error
