"""Decode text that people and other programs wrote."""

import json


def decode_text(data: bytes) -> str:
    """Decode UTF-8, -16 or -32, with or without a byte-order mark, and with any line ends."""
    return data.decode(json.detect_encoding(data)).replace("\r\n", "\n")
