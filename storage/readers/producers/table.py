"""The table of producers. An earlier row wins where a file follows several."""

import fnmatch
from collections.abc import Callable, Iterable, Mapping

from processors.confidence.model import BANDS
from storage.netcdf.decoding import Variable
from storage.readers.images import Flags
from storage.readers.producers import masks
from storage.readers.producers.producer import CloudMask, Producer

_NASA_LAND_OR_ICE = Flags("l2_flags", meanings=("LAND", "SEAICE", "NAVFAIL"))

PRODUCERS = (
    Producer(
        name="GHRSST L2P and L3",
        recognised_by=("quality_level", "l2p_flags"),
        cloud=CloudMask("quality_level", masks.screen_by_quality_level),
        land_or_ice=Flags("l2p_flags", bits=2 | 4, meanings=("land", "ice")),
        invalid=Flags("l2p_flags", meanings=("invalid",)),
        sst=("sea_surface_temperature",),
        anomaly=("dt_analysis",),
        latitude=("lat",),
        longitude=("lon",),
        across_track=("ni",),
        start=("time_coverage_start", "start_time"),
        end=("time_coverage_end", "stop_time"),
        platform=("platform",),
        sensor=("sensor",),
    ),
    Producer(
        name="GHRSST before version 2",
        recognised_by=("proximity_confidence", "rejection_flag"),
        cloud=CloudMask("proximity_confidence", masks.screen_by_quality_level),
        land_or_ice=Flags("rejection_flag", meanings=("land", "ice")),
        invalid=Flags("rejection_flag", meanings=("invalid",)),
        aliases={
            "proximity_confidence": "quality_level",
            "sses_bias_error": "sses_bias",
            "sses_standard_deviation_error": "sses_standard_deviation",
        },
    ),
    Producer(
        name="GHRSST L4",
        recognised_by=("analysed_sst",),
        land_or_ice=Flags("mask", bits=2 | 8),
        sst=("analysed_sst",),
    ),
    Producer(
        name="ACSPO native L2",
        recognised_by=("acspo_mask",),
        cloud=CloudMask("acspo_mask", masks.screen_by_class),
        sst=("sst_regression",),
        reference=("sst_reynolds",),
        aliases={f"brightness_temp_chm{number}": band for number, band in zip((12, 15, 16), BANDS, strict=True)},
        latitude=("latitude",),
        longitude=("longitude",),
        across_track=("pixels_across_track",),
        platform=("satellite",),
    ),
    Producer(
        name="NASA SST Level 2",
        recognised_by=("qual_sst*",),
        cloud=CloudMask("qual_sst*", masks.screen_by_grade),
        land_or_ice=_NASA_LAND_OR_ICE,
        sst=("sst", "sst4", "sst_triple"),
        reference=("sstref",),
        across_track=("pixels_per_line",),
        sensor=("instrument",),
    ),
    Producer(
        name="NASA ocean-colour Level 2",
        recognised_by=("l2_flags",),
        cloud=CloudMask("l2_flags", masks.screen_by_named_flags, quantity="chlorophyll"),
        land_or_ice=_NASA_LAND_OR_ICE,
        chlorophyll=("chlor_a",),
    ),
    Producer(
        name="GOES-R ABI Level 2",
        recognised_by=("dqf",),
        cloud=CloudMask("dqf", masks.screen_by_dqf),
        platform=("platform_id",),
        sensor=("instrument_type",),
    ),
    Producer(
        name="Sentinel-3 OLCI Level 2",
        recognised_by=("wqsf*",),
        cloud=CloudMask("wqsf*", masks.screen_by_wqsf, quantity="chlorophyll"),
        land_or_ice=Flags("wqsf", meanings=("LAND", "SNOW_ICE")),
        chlorophyll=("chl_oc4me", "chl_nn"),
    ),
    Producer(
        name="NOAA CoastWatch mapped pass",
        recognised_by=("cloud",),
        cloud=CloudMask("cloud", masks.screen_by_failed_tests, applies=masks.is_cloud_byte),
        land_or_ice=Flags("graphics", bits=8),
    ),
    Producer(
        name="Lakes, from ESA and Copernicus",
        sst=("lake_surface_water_temperature", "lswt", "lake_surface_temperature"),
        aliases={"lswt_quality_level": "quality_level"},
    ),
    Producer(
        name="Other CF files",
        sst=("tos", "adjusted_sea_surface_temperature"),
        chlorophyll=("chl", "chla", "chl_a", "chlorophyll", "chlorophyll_a", "conc_chl"),
        latitude=("nav_lat",),
        longitude=("long", "nav_lon"),
        end=("end_time",),
        platform=("platform_name",),
        sensor=("sensor_name",),
    ),
)


def known_names(column: Callable[[Producer], Iterable[str]]) -> list[str]:
    """Every producer's names for one thing, in the order in which to try them.

    >>> known_names(lambda producer: producer.reference)
    ['sst_reynolds', 'sstref']
    """
    return [name for producer in PRODUCERS for name in column(producer)]


def aliases() -> dict[str, str]:
    """The GHRSST name of each image that some producer calls otherwise."""
    return {alias: usual for producer in reversed(PRODUCERS) for alias, usual in producer.aliases.items()}


def recognised(images: Mapping[str, Variable]) -> list[Producer]:
    """The producers whose conventions a file with these images follows."""
    return [
        producer
        for producer in PRODUCERS
        if any(
            producer.cloud is None or producer.cloud.applies(images[name])
            for pattern in producer.recognised_by
            for name in fnmatch.filter(images, pattern)
        )
    ]
