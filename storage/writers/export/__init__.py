"""Gridded products in the formats of other tools: GeoTIFF, GRIB2 and isotherms as GeoJSON."""
