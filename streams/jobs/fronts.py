"""Make the fronts file and its lines."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from processors.boasnra.detect import detect_fronts
from processors.boasnra.diagnostics import combined
from processors.boasnra.lines import FrontLine
from storage.readers.decoding import text_attribute
from storage.readers.source import Source
from storage.writers.front_lines import write_front_lines
from storage.writers.fronts import FrontsWriter
from storage.writers.netcdf import create
from streams.config import Settings
from streams.jobs.mask import screened

_HALO_CELLS = 24
# A composite has many of each, where an origin has one.
_OF_A_COMPOSITE = ("platform", "sensor", "instrument", "night", "time_coverage_start", "time_coverage_end")


def find_fronts(source: Source, output: Path, lines_output: Path | None, settings: Settings) -> dict[str, float]:
    """Returns the diagnostics, which are in the file as well."""
    origins = [source.origin(step) for step in range(source.frame.steps)]
    provenance = settings.provenance([Path(source.name).name], "read", "fronts")
    lines: list[tuple[datetime, FrontLine]] = []
    with create(output) as dataset:
        writer = FrontsWriter(dataset, source.quantity, origins, *source.positions(source.extent))

        def each_block() -> Iterator[dict[str, float]]:
            for step, origin in enumerate(origins):
                for block in source.blocks(step, halo=_HALO_CELLS):
                    scene = screened(source.scene(block.window, with_reference=False), settings)
                    fronts = detect_fronts(scene, settings.fronts, core=block.core)
                    if np.isfinite(fronts.filtered).any():
                        writer.write(step, block.place, fronts)
                    lines.extend((origin.start, line) for line in fronts.lines)
                    yield fronts.diagnostics

        diagnostics = combined(list(each_block())) | {"front_lines": len(lines)}
        writer.describe(provenance, diagnostics)
        for name in _OF_A_COMPOSITE if origins[0].level == "L3S" else ():
            if text := text_attribute(source.dataset, name):
                dataset.setncattr(name, text)
    if lines_output:
        write_front_lines(lines_output, lines, source.quantity, provenance)
    return diagnostics
