"""Global attributes for CF, ACDD and GDS 2."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import netCDF4
import numpy as np

from processors.arrays import Field
from processors.geometry.footprint import Bounds, bounds_of
from processors.scene import Origin
from storage.writers.provenance import Provenance, software_version

_OF_AN_ANALYSIS = {
    "seafront_analysis": "true",
    "comment": "It was made from another producer's analysis, so its values are estimates, and not observations.",
}


def timestamp(time: datetime) -> str:
    """A UTC time in ISO 8601, to the second."""
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def discovery_attributes(
    *, title: str, summary: str, references: str, level: str, origins: Sequence[Origin], provenance: Provenance
) -> dict[str, Any]:
    """The ACDD attributes that say what a product is, who made it and what time it covers."""
    now, attribution = timestamp(datetime.now(UTC)), provenance.attribution
    start, end = min(origin.start for origin in origins), max(origin.end for origin in origins)
    sensors = ", ".join(sorted({origin.sensor for origin in origins}))
    contacts = {"name": attribution.institution, "email": attribution.email, "url": attribution.url}
    return {
        "Conventions": "CF-1.7, ACDD-1.3",
        "title": title,
        "summary": summary,
        "references": references,
        "comment": "What the inputs did not give is left as fill.",
        "id": f"{attribution.rdac}-{level}-v{software_version()}",
        "naming_authority": "org.ghrsst",
        "uuid": str(uuid.uuid4()),
        "product_version": software_version(),
        "processing_level": level,
        "history": f"{now} made by Seafront {software_version()}",
        "source": ", ".join(provenance.inputs),
        "platform": ", ".join(sorted({origin.platform for origin in origins})),
        "sensor": sensors,
        "instrument": sensors,
        "institution": attribution.institution,
        "project": "Seafront",
        "license": attribution.license,
        "acknowledgment": "Please acknowledge the producers of the input data.",
        "keywords": "Oceans > Ocean Temperature > Sea Surface Temperature",
        "keywords_vocabulary": "NASA Global Change Master Directory (GCMD) Science Keywords",
        "standard_name_vocabulary": "CF Standard Name Table v93",
        "time_coverage_start": timestamp(start),
        "time_coverage_end": timestamp(end),
        "time_coverage_duration": f"PT{round((end - start).total_seconds())}S",
        "time_coverage_resolution": f"PT{round((end - start).total_seconds())}S",
        **{f"date_{event}": now for event in ("created", "modified", "issued", "metadata_modified")},
        **{f"{role}_{name}": value for role in ("creator", "publisher") for name, value in contacts.items()},
        **provenance.attributes(),
        **({"seafront_simulated": "true"} if any(origin.simulated for origin in origins) else {}),
        **(_OF_AN_ANALYSIS if any(origin.analysis for origin in origins) else {}),
    }


def extent_attributes(lat: Field, lon: Field, *, data: Bounds | None = None) -> dict[str, Any]:
    """The ACDD attributes that say where a product lies.

    A file that has every longitude only because its `data` cross the date line is outlined around those data.
    """
    bounds = bounds_of(lat, lon) or Bounds(-180, -90, 180, 90)
    west, south, east, north = bounds.bbox
    return {
        "geospatial_lat_min": south,
        "geospatial_lat_max": north,
        "geospatial_lon_min": west,
        "geospatial_lon_max": east,
        "geospatial_lat_units": "degrees_north",
        "geospatial_lon_units": "degrees_east",
        "geospatial_bounds": _well_known_text(data if data and data.east > 180 else bounds),
        "geospatial_bounds_crs": "EPSG:4326",
    }


def _well_known_text(bounds: Bounds) -> str:
    """A box in EPSG:4326, which puts latitude first. Across the date line it is two, one on either side."""
    west, south, east, north = bounds.bbox
    spans = [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    rings = [f"(({south} {w}, {north} {w}, {north} {e}, {south} {e}, {south} {w}))" for w, e in spans]
    return f"POLYGON {rings[0]}" if len(rings) == 1 else f"MULTIPOLYGON ({', '.join(rings)})"


def gds_attributes(provenance: Provenance) -> dict[str, Any]:
    """The further attributes that GDS 2 asks of a file on the 0.02 degree grid."""
    return {
        "gds_version_id": "2.1",
        "netcdf_version_id": netCDF4.getlibversion(),
        "file_quality_level": np.int32(3),
        "cdm_data_type": "grid",
        "spatial_resolution": "0.02 degree",
        "geospatial_lat_resolution": np.float32(0.02),
        "geospatial_lon_resolution": np.float32(0.02),
        "metadata_link": provenance.attribution.url,
        "platform_vocabulary": "CEOS mission table",
        "instrument_vocabulary": "CEOS instrument table",
    }
