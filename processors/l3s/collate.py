"""Collation from end to end."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from processors.arrays import Field, Mask, as_field, keep_where
from processors.flags import DAY_FLAG, MICROWAVE_FLAG
from processors.geometry.tiles import CONFIDENCE, SST, Patch
from processors.instruments import sensor_named, source_bit
from processors.l3s.looks import Look, join_passes
from processors.l3s.parameters import CollateParameters
from processors.l3s.pyramid import fuse, weighted_mean
from processors.l3s.screening import leaked_cloud, local_offsets

_AVERAGED = (
    "sses_bias", "sses_standard_deviation", "satellite_zenith_angle",
    "wind_speed", "sea_ice_fraction", "restored_fraction", CONFIDENCE,
)  # fmt: skip
_MID_SWATH_ZENITH = 35.0


def collate(granules: Sequence[Look], reference_time: datetime, parameters: CollateParameters) -> Patch:
    """Merge gridded granules, all on one box, into a composite. Gaps are never filled."""
    looks = join_passes(granules, within=timedelta(minutes=parameters.same_pass_minutes))
    weights = [zenith_weight(look.patch, parameters) * confidence_weight(look.patch, parameters) for look in looks]
    sst, kept = screen_and_fuse([look.patch.layers[SST] for look in looks], weights, parameters)
    layers = {SST: sst} | _provenance(looks, kept) | _ancillary(looks, kept, weights, sst, reference_time)
    return Patch(looks[0].patch.box, layers).only(np.isfinite(sst))


def screen_and_fuse(
    looks: Sequence[Field], weights: Sequence[Field], parameters: CollateParameters
) -> tuple[Field, list[Mask]]:
    """The composite SST, and the cells of each look that went into it."""
    if len(looks) == 1:
        return looks[0], [np.isfinite(looks[0])]
    # Small numbers keep float32 precise through the pyramid's many differences.
    freezing = np.float32(273.15)
    looks = [look - freezing for look in looks]
    kept = [np.isfinite(look) for look in looks]
    composite = fuse(looks, weights, parameters)
    for _ in range(parameters.screenings):
        offsets = local_offsets(looks, kept, composite, parameters)
        leaks = leaked_cloud(
            [look - offset for look, offset in zip(looks, offsets, strict=True)], weights, composite, parameters
        )
        kept = [np.isfinite(look) & ~leak for look, leak in zip(looks, leaks, strict=True)]
        composite = fuse(
            [keep_where(used, look) for look, used in zip(looks, kept, strict=True)],
            weights,
            parameters,
            offsets=offsets,
        )
    return composite + freezing, kept


def zenith_weight(patch: Patch, parameters: CollateParameters) -> Field:
    """A slant view looks through more air with larger pixels."""
    zenith = patch.layers.get("satellite_zenith_angle", np.full(patch.box.shape, np.nan, np.float32))
    zenith = np.minimum(np.abs(np.nan_to_num(zenith, nan=_MID_SWATH_ZENITH)), 80)
    return as_field(np.exp(-(1 / np.cos(np.radians(zenith)) - 1) / parameters.zenith_scale))


def confidence_weight(patch: Patch, parameters: CollateParameters) -> Field | np.float32:
    """Never nothing, so that a lone look keeps its cells. A look with no score is not marked down."""
    if not parameters.confidence_power or CONFIDENCE not in patch.layers:
        return np.float32(1)
    return as_field(np.maximum(np.nan_to_num(patch.layers[CONFIDENCE], nan=1) ** parameters.confidence_power, 1e-3))


def _provenance(looks: Sequence[Look], kept: Sequence[Mask]) -> dict[str, Field]:
    sources, flags = np.zeros((2, *kept[0].shape), np.int32)
    for look, used in zip(looks, kept, strict=True):
        sources[used] |= source_bit(look.origin.platform)
        flags[used] |= MICROWAVE_FLAG * sensor_named(look.origin.sensor).microwave
        flags[used & ~look.dark] |= DAY_FLAG
    count = np.sum(kept, axis=0)
    offered = np.sum([np.isfinite(look.patch.layers[SST]) for look in looks], axis=0)
    counted = {"sst_count": count, "screened_count": offered - count, "source_of_sst": sources, "l2p_flags": flags}
    return {name: as_field(layer) for name, layer in counted.items()}


def _ancillary(
    looks: Sequence[Look], kept: Sequence[Mask], weights: Sequence[Field], sst: Field, reference_time: datetime
) -> dict[str, Field]:
    unknown = np.full(sst.shape, np.nan, np.float32)
    weights = [weight * used for weight, used in zip(weights, kept, strict=True)]

    def of_each(name: str) -> list[Field]:
        layers = (look.patch.layers.get(name, unknown) for look in looks)
        return [keep_where(used, layer) for used, layer in zip(kept, layers, strict=True)]

    layers = {name: weighted_mean(of_each(name), weights) for name in _AVERAGED}
    references = [own - anomaly for own, anomaly in zip(of_each(SST), of_each("dt_analysis"), strict=True)]
    counts = of_each("or_number_of_pixels")
    return layers | {
        "sst_dtime": weighted_mean([look.time_s - reference_time.timestamp() for look in looks], weights),
        "dt_analysis": sst - weighted_mean(references, weights),
        "quality_level": np.fmax.reduce(of_each("quality_level")),
        "or_number_of_pixels": keep_where(np.isfinite(np.fmax.reduce(counts)), np.nansum(counts, axis=0)),
        "adjusted_sea_surface_temperature": sst - layers["sses_bias"],
    }
