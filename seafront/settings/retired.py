"""The one table of retired settings. Each is still accepted, with a warning, and has no effect."""

import warnings
from typing import Any

RETIRED = {
    "latest.blend_cells": "No measurement is altered. The view's `analysed_sst` is the field without seams.",
    "spt.follow_pixel_size": "The same thresholds hold across the whole swath, as in the paper.",
    "spt.witness_window_px": "Other looks judge restorals when a night is collated.",
    "spt.witness_margin_px": "Other looks judge restorals when a night is collated.",
}
"""Each dotted key, with a sentence that says what happens now."""


class RetiredSettingWarning(FutureWarning):
    """A setting was given that no longer has any effect."""


def without_retired(given: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings less the retired ones, with a warning for each of those."""
    kept = {}
    for name, value in given.items():
        key = f"{prefix}{name}"
        if key in RETIRED:
            warnings.warn(f"{key} is retired, and has no effect. {RETIRED[key]}", RetiredSettingWarning, stacklevel=2)
        else:
            kept[name] = without_retired(value, f"{key}.") if isinstance(value, dict) else value
    return kept
