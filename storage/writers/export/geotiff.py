"""A cloud-optimised GeoTIFF in EPSG:4326, with a band for each time."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine

from storage.writers.discovery import timestamp
from storage.writers.export.formats import ExportOptions
from storage.writers.export.raster import Measure, Raster


def write(path: Path, raster: Raster, options: ExportOptions) -> Measure:
    """Write the file, and return what its values are."""
    raster = raster.in_units(options.units) if options.units else raster
    cells, measure = raster.cells, raster.measure
    layout = {
        "width": cells.columns, "height": cells.rows, "count": len(raster.times), "dtype": "float32", "nodata": np.nan,
        "crs": "EPSG:4326", "transform": Affine(cells.lon_step, 0, cells.west, 0, -cells.lat_step, cells.north),
        "tiled": True, "interleave": "band", "sparse_ok": True, "bigtiff": "if_needed",
    }  # fmt: skip
    # GDAL's COG driver can only copy a finished file.
    with TemporaryDirectory(prefix=".seafront-", dir=path.parent) as scratch, rasterio.Env(GDAL_CACHEMAX=128 << 20):
        plain, optimised = Path(scratch).absolute() / "plain.tif", Path(scratch).absolute() / "optimised.tif"
        with rasterio.open(plain, "w", driver="GTiff", **layout) as file:
            file.update_tags(**raster.attributes)
            for band, time in enumerate(raster.times, 1):
                file.write(raster.read(band - 1)[None], [band])
                file.set_band_description(band, measure.name)
                file.set_band_unit(band, measure.units)
                when = {"time": timestamp(time)} if time else {}
                file.update_tags(band, long_name=measure.long_name, units=measure.units, **when)
        resampling = "average" if measure.can_average else "nearest"
        rasterio.shutil.copy(
            plain, optimised, driver="COG", compress="deflate", overview_resampling=resampling, bigtiff="if_safer"
        )
        optimised.replace(path)
    return measure
