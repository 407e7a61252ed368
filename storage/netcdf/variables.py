"""The one table of product variables. It drives the netCDF files, the Zarr stores and the docs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.arrays import Field, as_field, keep_where
from processors.estimates import AGE, ESTIMATE, ESTIMATE_ERROR, FILL_ERROR, FILLED
from processors.evidence import EVIDENCE, Evidence
from processors.flags import NO_PRODUCER_MASK_FLAG, NO_PRODUCER_MASK_MEANING, UNCONFIRMED_FLAG, UNCONFIRMED_MEANING
from processors.geometry.tiles import CONFIDENCE, SST
from processors.instruments import FIXED_PLATFORMS
from processors.l3u.subskin import SKIN_ADJUSTMENT

_MEASURED, _QUALITY, _AUXILIARY = "physicalMeasurement", "qualityInformation", "auxiliaryInformation"


@dataclass(frozen=True)
class Spec:
    """How one product variable is stored and described."""

    dtype: str
    long_name: str
    units: str | None = None
    scale: float | None = None
    offset: float = 0.0
    content: str = _AUXILIARY
    extra: Mapping[str, Any] = field(default_factory=dict)
    noise_bits: int = 0
    """Of a float's 23, how many to zero: they hold nothing but noise, which is slow to compress and large."""

    @property
    def fill(self) -> Any:
        return np.float32(np.nan) if self.dtype == "f4" else np.dtype(self.dtype).type(np.iinfo(self.dtype).min)

    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.long_name, "coverage_content_type": self.content}
        if self.units:
            attributes["units"] = self.units
        if self.scale:
            # Unpacking int32 into float32 would lose digits.
            number = np.float64 if self.dtype == "i4" else np.float32
            attributes |= {"scale_factor": number(self.scale), "add_offset": number(self.offset)}
        for name, value in self.extra.items():
            attributes[name] = np.array(value, self.dtype) if isinstance(value, list) else value
        return attributes

    def pack(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn values into stored numbers. A value that the type cannot hold becomes fill, never another number."""
        if self.noise_bits:
            return (as_field(values).view(np.int32) & -(1 << self.noise_bits)).view(np.float32)
        if self.dtype == "f4" or values.dtype in (bool, np.int8):
            return values.astype(self.dtype, copy=False)
        steps = np.rint((values - self.offset) / self.scale if self.scale else values)
        limit = min(np.iinfo(self.dtype).max, 2**31 - 128)
        if self.dtype in ("i1", "i2") and steps.dtype == np.float32:
            return np.asarray(np.fmax(keep_where(np.abs(steps) <= limit, steps), np.float32(self.fill)), self.dtype)
        return np.asarray(np.where(np.abs(steps) <= limit, steps, self.fill), self.dtype)

    def unpack(self, stored: NDArray[Any]) -> Field:
        """Turn stored numbers into values, with NaN for fill."""
        values = keep_where(stored != self.fill, stored.astype(np.float32))
        if self.scale:
            values *= self.scale
            values += self.offset
        return values


def _temperature(long_name: str, standard_name: str) -> Spec:
    return Spec("i2", long_name, "K", 0.01, 273.15, _MEASURED, {"standard_name": standard_name})


def _yes_or_no(long_name: str, meanings: str) -> Spec:
    return Spec("i1", long_name, content=_QUALITY, extra={"flag_values": [0, 1], "flag_meanings": meanings})


def _gradient(units: str) -> dict[str, Spec]:
    measured = partial(Spec, "f4", content=_MEASURED, noise_bits=12)
    return {
        "grad_mag": measured("gradient magnitude", units),
        "grad_dir": measured("gradient direction, clockwise from true north, toward higher values", "degree"),
        "grad_x": measured("eastward gradient", units),
        "grad_y": measured("northward gradient", units),
        "front_line": _yes_or_no("thinned ridge of the gradient magnitude", "no_front front"),
    }


_CONFIDENCE = Spec("i1", "learned confidence that the sky is clear", "1", 0.01, content=_QUALITY)
_EVIDENCE = Spec(
    "i1",
    "evidence beyond its shape that confirms a restoral",
    content=_QUALITY,
    extra={"flag_masks": [kind.value for kind in Evidence], "flag_meanings": " ".join(kind.label for kind in Evidence)},
)

MASK_VARIABLES = {
    "clear_sky": _yes_or_no("clear by the first mask or restored", "not_clear clear"),
    "spt_restored": _yes_or_no("restored by the SST Pattern Test", "not_restored restored"),
    "spt_refuted": _yes_or_no("shaped like sea, but cloud by the bands or a second retrieval", "not_refuted refuted"),
    EVIDENCE: _EVIDENCE,
    "spt_ridge": _yes_or_no("SST gradient ridge", "no_ridge ridge"),
    CONFIDENCE: _CONFIDENCE,
}

FRONT_VARIABLES = {
    "sst": {
        SST: _temperature(
            "SST after the contextual median; where filled is 1, it is inferred", "sea_surface_temperature"
        )
    }
    | _gradient("K km-1"),
    "chlorophyll": {
        "chlor_a": Spec(
            "f4",
            "chlorophyll after the contextual median; gradients are of its natural logarithm",
            "mg m-3",
            content=_MEASURED,
            extra={"standard_name": "mass_concentration_of_chlorophyll_a_in_sea_water"},
        )
    }
    | _gradient("km-1"),
}

EXPONENT = Spec("f4", "singularity exponent; the lower, the sharper the front", "1", content=_MEASURED, noise_bits=12)

INFERRED = _yes_or_no("inferred under cloud, not observed", "not_filled filled")
UNCONFIRMED = _yes_or_no("on or beside restored water that nothing has confirmed", "not_unconfirmed unconfirmed")

FILL_VARIABLES = {
    FILLED: INFERRED,
    FILL_ERROR: Spec(
        "f4",
        "estimated standard error of the filled SST",
        "K",
        content=_QUALITY,
        noise_bits=14,
        extra={"standard_name": "sea_surface_temperature standard_error"},
    ),
}
# Not packed, so that observed cells stay exactly as they came.
FILLED_SST = Spec(
    "f4", "observed or filled SST", "K", content=_MEASURED, extra={"standard_name": "sea_surface_temperature"}
)

_STEEP = "share of the maps in which the gradient was as steep as a front's"
CLIMATOLOGY_VARIABLES = {
    "steep_gradient_frequency": Spec("f4", _STEEP, "1", content=_MEASURED),
    "front_line_frequency": Spec("f4", "share of the pixels that lay on a front's line", "1", content=_MEASURED),
    "front_frequency": Spec("f4", f"{_STEEP}; the earlier name of steep_gradient_frequency", "1", content=_MEASURED),
    "map_count": Spec("i4", "number of front maps with a gradient here", "1"),
    "estimate_count": Spec("i4", "number of those maps that are of an analysis, and not measured", "1"),
}

CHANCE_VARIABLES = {
    "front_chance": Spec("f4", "probability that a strong front lies here on that day", "1", content="modelResult"),
}

_OF_SST = {"standard_name": "sea_surface_temperature"}
MEAN_VARIABLES = {
    SST: Spec("f4", "mean SST of the nights", "K", content=_MEASURED, extra=_OF_SST | {"cell_methods": "time: mean"}),
    "sst_standard_deviation": Spec("f4", "sample standard deviation of the nights' SST", "K", content=_QUALITY),
    "night_count": Spec("i2", "number of nights with an SST here", "1"),
    "estimate_count": Spec("i2", "number of those nights that are an analysis, and not measured", "1"),
}

ANOMALY_VARIABLES = {
    "sst_anomaly": Spec(
        "f4", "SST less the baseline", "K", content=_MEASURED, extra={"standard_name": "sea_water_temperature_anomaly"}
    ),
    SST: Spec("f4", "SST of the night, or the latest view's estimate", "K", content=_MEASURED, extra=_OF_SST),
    "baseline_sst": Spec("f4", "mean or climatological SST for the date", "K"),
    "estimated": _yes_or_no("the SST is an estimate, and not a measurement", "measured estimated"),
    "filled": INFERRED,
    "analysis_error": Spec("f4", "standard error of the estimated SST", "K", content=_QUALITY),
}

L3U_VARIABLES = {
    SST: _temperature("sea surface sub-skin temperature", "sea_surface_subskin_temperature"),
    "sst_dtime": Spec("i4", "time difference from reference time", "s", 0.25),
    "sses_bias": Spec("i1", "SSES bias estimate", "K", 0.016, content=_QUALITY),
    "sses_standard_deviation": Spec("i1", "SSES standard deviation", "K", 0.01, 1.0, _QUALITY),
    "quality_level": Spec(
        "i1",
        "quality level of SST pixel",
        content=_QUALITY,
        extra={
            "flag_values": [0, 1, 2, 3, 4, 5],
            "flag_meanings": "no_data bad_data worst_quality low_quality acceptable_quality best_quality",
        },
    ),
    "l2p_flags": Spec(
        "i2",
        "L2P flags",
        content=_QUALITY,
        extra={
            "flag_masks": [1, 2, 4, 512, UNCONFIRMED_FLAG, NO_PRODUCER_MASK_FLAG],
            "flag_meanings": f"microwave land ice day {UNCONFIRMED_MEANING} {NO_PRODUCER_MASK_MEANING}",
        },
    ),
    "dt_analysis": Spec("i1", "deviation from the reference SST", "K", 0.1),
    "wind_speed": Spec(
        "i1", "10 m wind speed", "m s-1", 0.2, 25.4, extra={"standard_name": "wind_speed", "height": "10 m"}
    ),
    "sea_ice_fraction": Spec("i1", "sea ice fraction", "1", 0.01, extra={"standard_name": "sea_ice_area_fraction"}),
    "satellite_zenith_angle": Spec(
        "i2", "satellite zenith angle", "degree", 0.01, extra={"standard_name": "sensor_zenith_angle"}
    ),
    "or_number_of_pixels": Spec("i2", "number of L2P pixels that contribute to the SST", "1"),
    "restored_fraction": Spec("i1", "share of the SST that comes from restored pixels", "1", 0.01, content=_QUALITY),
    EVIDENCE: _EVIDENCE,
    CONFIDENCE: _CONFIDENCE,
    SKIN_ADJUSTMENT: Spec("i1", "amount added to skin SST to make it sub-skin", "K", 0.01),
}

_ADJUSTED_SST = {
    "standard_name": "sea_surface_subskin_temperature",
    "reference": "the SST analysis from which dt_analysis is measured",
    "comment": "The sub-skin SST, which includes skin_adjustment, less sses_bias and less bias_to_reference_sst. "
    "Either is left out where it is fill.",
}
_BIAS = {"comment": "The mean of dt_analysis less sses_bias over the 2 degrees around the cell."}
_DEVIATION = {"comment": "The standard deviation of dt_analysis less sses_bias over the 2 degrees around the cell."}
_ERROR = {"comment": "The root sum of squares of sses_standard_deviation and standard_deviation_to_reference_sst."}

L3S_VARIABLES = L3U_VARIABLES | {
    "adjusted_sea_surface_temperature": Spec("i2", "adjusted SST", "K", 0.01, 273.15, _MEASURED, _ADJUSTED_SST),
    "adjusted_standard_deviation_error": Spec(
        "i1", "total error of the adjusted SST", "K", 0.01, 1.0, _QUALITY, _ERROR
    ),
    "bias_to_reference_sst": Spec("i2", "bias to the reference SST", "K", 0.01, content=_QUALITY, extra=_BIAS),
    "standard_deviation_to_reference_sst": Spec(
        "i1", "deviation from the reference SST", "K", 0.01, 1.0, _QUALITY, _DEVIATION
    ),
    "source_of_sst": Spec(
        "i2",
        "platforms whose looks were merged",
        extra={
            "flag_masks": [1 << bit for bit in range(len(FIXED_PLATFORMS))],
            "flag_meanings": " ".join(FIXED_PLATFORMS),
        },
    ),
    "sst_count": Spec("i1", "number of looks merged", "1"),
    "screened_count": Spec("i1", "number of looks screened out as leaked cloud", "1", content=_QUALITY),
    "diurnal_warming": Spec("i2", "the day's warming that was taken off the looks of a daily composite", "K", 0.01),
}

# Under the names, and with the packing, that NOAA's files have. They are in a composite's file, and not in its tiles.
COMPOSITE_FRONT_VARIABLES = {
    "sst_gradient_magnitude": Spec("i2", "SST gradient magnitude", "K km-1", 0.001, content=_MEASURED),
    "sst_front_position": _yes_or_no("thinned ridge of the gradient magnitude", "no_front front"),
    FILLED: _yes_or_no("not observed, so any gradient or front here is inferred", "not_filled filled"),
}

_OF_THE_LOOK = (
    SST, "sst_dtime", "quality_level", "l2p_flags", "restored_fraction", EVIDENCE, SKIN_ADJUSTMENT, "source_of_sst",
)  # fmt: skip
LATEST_VARIABLES = {
    **{name: L3S_VARIABLES[name] for name in _OF_THE_LOOK},
    AGE: Spec("f4", "time since the cell was measured", "h", noise_bits=6),
    ESTIMATE: Spec(
        "i2",
        "estimated SST at the view's time",
        "K",
        0.01,
        273.15,
        "modelResult",
        {"standard_name": "sea_surface_subskin_temperature"},
    ),
    ESTIMATE_ERROR: Spec(
        "i2",
        "standard error of analysed_sst",
        "K",
        0.01,
        content=_QUALITY,
        extra={"standard_name": "sea_surface_subskin_temperature standard_error"},
    ),
    "seam_adjustment": Spec("i2", "amount added to the measured SST, which is always zero", "K", 0.01),
    **COMPOSITE_FRONT_VARIABLES,
}

TIME_UNITS = "seconds since 1981-01-01 00:00:00"
TIME_EPOCH_S = 347155200
COORDINATES = {
    "time": {"long_name": "reference time", "standard_name": "time", "units": TIME_UNITS, "calendar": "standard"},
    "lat": {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
    "lon": {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
}
