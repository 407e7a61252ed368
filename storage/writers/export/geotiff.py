"""A cloud-optimised GeoTIFF in EPSG:4326, with a band for each time, and then those of the companions."""

from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from storage.writers.discovery import timestamp
from storage.writers.export.formats import ExportOptions
from storage.writers.export.grid import ExportGrid, Measure


def write(path: Path, grid: ExportGrid, options: ExportOptions) -> Measure:
    """Write the file, and return what its values are."""
    grid = grid.in_units(options.units) if options.units else grid
    cells, bands = grid.cells, list(product([grid.band, *grid.companions.values()], enumerate(grid.times)))
    layout = {
        "width": cells.columns, "height": cells.rows, "count": len(bands), "dtype": "float32", "nodata": np.nan,
        "crs": "EPSG:4326", "transform": Affine(cells.lon_step, 0, cells.west, 0, -cells.lat_step, cells.north),
        "tiled": True, "interleave": "band", "sparse_ok": True, "bigtiff": "if_needed",
    }  # fmt: skip
    # GDAL's COG driver can only copy a finished file.
    with TemporaryDirectory(prefix=".seafront-", dir=path.parent) as scratch, rasterio.Env(GDAL_CACHEMAX=128 << 20):
        plain, optimised = Path(scratch).absolute() / "plain.tif", Path(scratch).absolute() / "optimised.tif"
        with rasterio.open(plain, "w", driver="GTiff", **layout) as file:
            file.update_tags(**grid.attributes)
            for number, (band, (step, time)) in enumerate(bands, 1):
                measure = band.measure
                file.write(band.read(step)[None], [number])
                file.set_band_description(number, measure.name)
                file.set_band_unit(number, measure.units)
                tags = {key: text for key, text in (("time", time and timestamp(time)), ("kind", measure.kind)) if text}
                file.update_tags(number, long_name=measure.long_name, units=measure.units, **tags)
        resampling = "average" if grid.band.measure.can_average else "nearest"
        rasterio.shutil.copy(
            plain, optimised, driver="COG", compress="deflate", overview_resampling=resampling, bigtiff="if_safer"
        )
        optimised.replace(path)
    return grid.band.measure
