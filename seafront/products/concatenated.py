"""Make one fronts file of granules that were concatenated, each of which has positions of its own."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from processors.boasnra.diagnostics import combined
from seafront.products.front_files import Method, find_fronts
from seafront.settings.model import Settings
from storage.netcdf.steps import joining_steps
from storage.readers.file_source import FileSource
from storage.readers.granules import granules_in
from storage.readers.timing import coverage_of


def find_fronts_of_each(
    source: FileSource, output: Path, lines_output: Path | None, settings: Settings, *, method: Method = "boasnra"
) -> dict[str, float]:
    """Do as `find_fronts` does, granule by granule. The file's positions have a time axis, as its images do."""
    parts, collections = [], []
    attributes: dict[str, Any] = dict(coverage_of(source.origins()))
    with joining_steps(output, "time", attributes) as next_path, TemporaryDirectory(prefix="seafront-") as scratch:
        for granule in granules_in(source):
            parts.append(find_fronts(granule, next_path(), lines := Path(scratch, "lines"), settings, method=method))
            collections.append(json.loads(lines.read_text()))
        counts = {name for part in parts for name in part if name.endswith(("_lines", "_dropped"))}
        diagnostics = combined([{name: part[name] for name in part if name not in counts} for part in parts])
        diagnostics |= {name: sum(part.get(name, 0) for part in parts) for name in sorted(counts)}
        attributes |= {name: np.int32(each) if isinstance(each, int) else each for name, each in diagnostics.items()}
    if lines_output:
        features = [feature for collection in collections for feature in collection["features"]]
        lines_output.write_text(json.dumps(collections[0] | {"features": features}, separators=(",", ":")))
    return diagnostics
