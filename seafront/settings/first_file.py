"""Write a first settings file, with the settings that people most often change explained in it."""

import textwrap
from typing import Any

from seafront.settings.listing import settings_in, toml_value
from seafront.settings.model import Settings

_OFFERED = (
    "store", "area", "feeds", "watch", "reference", "latest_regions", "fill_regions", "host", "port", "broker",
    "nights.parts", "retention.l2_days", "retention.fronts_days", "retention.l3u_days", "retention.l3s_days",
    "export.formats", "export.units", "producer.rdac", "producer.institution", "producer.email",
)  # fmt: skip
_EXAMPLES = {
    "area": "northeast", "feeds": ["noaa"], "watch": ["inbox"], "reference": "analyses",
    "broker": "localhost:9092", "export.units": "C",
}  # fmt: skip
_HEADING = """\
# Settings for Seafront. Commands that are run in this folder read them; elsewhere, give --config.
# A line that starts with # has no effect. `seafront settings` lists the other keys.
"""


def settings_file(chosen: dict[str, Any]) -> str:
    """The text of a TOML file that has the `chosen` settings in force, and the other usual ones commented out."""
    defaults, section, parts = {setting.key: setting for setting in settings_in(Settings())}, "", [_HEADING]
    for setting in (defaults[key] for key in _OFFERED):
        if setting.section != section:
            parts.append(f"[{(section := setting.section)}]\n")
        value = chosen.get(setting.key, _EXAMPLES.get(setting.key, setting.value))
        comment = textwrap.fill(setting.meaning, 110, initial_indent="# ", subsequent_indent="# ")
        parts.append(f"{comment}\n{'# ' * (setting.key not in chosen)}{setting.name} = {toml_value(value)}\n")
    return "\n".join(parts)
