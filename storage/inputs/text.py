"""Decode text that people and other programs wrote."""

import json


class NotUnicodeError(ValueError):
    """Text that is not Unicode. Its encoding is not guessed, because a wrong guess would silently garble a path."""


def decode_text(data: bytes) -> str:
    """Decode UTF-8, -16 or -32, with or without a byte-order mark, and with any line ends."""
    try:
        return data.decode(json.detect_encoding(data)).replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise NotUnicodeError(f"line {line} is in a legacy code page or is not text; save it as UTF-8") from error
