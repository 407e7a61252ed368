"""Make the fronts file and its lines."""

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
    writer, parts = FrontsWriter(output, source.quantity, origins), []
    with writer.blocks(*source.positions(source.extent)) as write:
        for step, origin in enumerate(origins):
            for block in source.blocks(step, halo=_HALO_CELLS):
                scene = screened(source.scene(block.window, with_reference=False), settings)
                fronts = detect_fronts(scene, settings.fronts, core=block.core)
                if np.isfinite(fronts.filtered).any():
                    write(step, block.place, fronts)
                lines.extend((origin.start, line) for line in fronts.lines)
                parts.append(fronts.diagnostics)
    diagnostics = combined(parts) | {"front_lines": len(lines)}
    writer.describe(provenance, diagnostics | composite_attributes(source))
    if lines_output:
        write_front_lines(lines_output, lines, source.quantity, provenance)
    return diagnostics


def composite_attributes(source: Source) -> dict[str, str]:
    """What a product of a composite carries over from it."""
    names = _OF_A_COMPOSITE if source.origin().level == "L3S" else ()
    return {name: text for name in names if (text := text_attribute(source.dataset, name))}
