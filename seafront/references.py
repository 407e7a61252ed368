"""The two pages of the manual that are made from the code: the usual settings, and the Python API.

python -m seafront.references docs
"""

import inspect
import re
import sys
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import seafront
from seafront.settings.listing import section_summary, settings_in
from seafront.settings.model import Settings
from seafront.settings.retired import RETIRED
from seafront.settings.usual import is_usual

_MADE_BY = "<!-- Made by `python -m seafront.references docs`. Edit the docstrings, and not this page. -->"
_SETTINGS = """\
# Settings

This page has the settings that a user would change, and the thresholds of the source papers. The rest are fine tuning: they are set in the same way, and `seafront settings --all` lists them.

`seafront init` writes a first settings file, and `seafront settings` prints the values in force and where each came from.

A flag beats a variable, and a variable beats the file. An unknown key or `SEAFRONT_*` variable is an error.

| source | example |
|---|---|
| flag | `--workers 2`, `--set spt.min_segment_px=150` |
| variable | `SEAFRONT_WORKERS=2`, `SEAFRONT_SPT__MIN_SEGMENT_PX=150` |
| TOML file: `--config`, else `$SEAFRONT_CONFIG`, else `./seafront.toml` | `min_segment_px = 150` under `[spt]` |

In a flag or a variable, write a list with commas or as JSON. A key's ending gives its unit: `_s` is seconds, `_k` kelvin, `_px` pixels, and `_cells` cells of 0.02 degrees. A product that is already in the store is not remade when a setting changes, until you [reprocess](operation.md#reprocess) it.
"""  # noqa: E501
_RETIRED = """\
## Retired settings

These are still accepted, with a warning, and have no effect.

| key | what happens now |
|---|---|
"""
_PAGES = {
    "kafka": "operation", "jobs": "operation", "nights": "composites", "retention": "operation", "inputs": "feeds",
    "export": "exports", "read": "inputs", "first_mask": "spt", "spt": "spt", "confidence": "confidence",
    "training": "confidence", "fronts": "fronts", "grid": "composites", "collate": "composites", "latest": "map",
    "fill": "fronts-under-cloud", "mmf": "fronts-under-cloud",
}  # fmt: skip
_API = """\
# The Python API

These are all the names in `seafront.__all__`, and each keeps working in later releases. The packages `processors`, `storage` and `streams` are internal. A path may be a string or a `pathlib.Path`. A function that is given no `settings` uses the defaults, and reads no file or variable; pass `load_settings()` to behave as the commands do. A bad input raises `InputError`.

Python cannot load Seafront beside a module of your own that is called `processors`, `storage` or `streams`. The error names that file.

Most functions go from file to file, as the [commands](commands.md) do. Others take and give xarray objects:

```python
nights = seafront.open_store("out", start="2026-04-23", end="2026-04-25", area=(-77, 33, -72, 38))
each_night = seafront.find_fronts(nights)
swath = seafront.restore(xarray.open_dataset("granule.nc"))
```

A store's variables are those of its [products](products.md), as float32 with NaN for no value. An object is read by [the same rules as a file](inputs.md), and is never changed, so give the whole `Dataset` if it has a cloud mask. A bare `DataArray` needs latitudes and longitudes, and for `restore` a time.
"""  # noqa: E501


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    return {"settings.md": f"{_MADE_BY}\n\n{_settings_page()}", "api.md": f"{_MADE_BY}\n\n{_api_page()}"}


def _settings_page() -> str:
    parts = [_SETTINGS]
    usual = (setting for setting in settings_in(Settings()) if is_usual(setting.key))
    for section, settings in groupby(usual, lambda setting: setting.section):
        page = f" See [{_PAGES[section]}.md]({_PAGES[section]}.md)." if section in _PAGES else ""
        parts.append(f"## {section}\n\n{section_summary(section)}{page}\n" if section else "## General\n")
        rows = (f"| `{each.key}` | {each.as_toml and f'`{each.as_toml}`'} | {each.meaning} |\n" for each in settings)
        parts.append("| key | default | meaning |\n|---|---|---|\n" + "".join(rows))
    parts.append(_RETIRED + "".join(f"| `{key}` | {now} |\n" for key, now in sorted(RETIRED.items())))
    return "\n".join(parts)


def _api_page() -> str:
    parts = [_API]
    for name in sorted(seafront.__all__, key=lambda name: (name[0].isupper(), name)):
        thing = getattr(seafront, name)
        signature = f"```python\n{_signature(name, thing)}\n```\n\n" if inspect.isroutine(thing) else ""
        parts.append(f"## {name}\n\n{signature}{_paragraphs(thing)}\n")
    return "\n".join(parts)


def _signature(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    text = str(signature.replace(parameters=plain, return_annotation=signature.empty))
    for default, source in ((date.min, "date.min"), (date.max, "date.max"), (iter, "iter")):
        text = text.replace(repr(default), source)
    return f"seafront.{name}{text}"


def _paragraphs(thing: Any) -> str:
    return re.sub(r"(?<!\n)\n(?![\n>])", " ", inspect.getdoc(thing) or "")


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(sys.argv[1], file_name).write_text(text)
