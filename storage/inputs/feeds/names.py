"""What a granule's file name tells: whether it is netCDF, when it was observed, and by which satellite."""

import re
from contextlib import suppress
from datetime import UTC, datetime

_NETCDF = re.compile(r"\.(nc4?|cdf|h5|hdf5)(\.gz|\.bz2)?$", re.IGNORECASE)
_YEAR = r"(?<!\d)((?:19|20)\d\d)"
_TIMES = (
    (rf"(?<=_s){_YEAR}(\d{{9}})", "%Y%j%H%M%S"),
    (rf"{_YEAR}(\d{{4}})[T_]?(\d{{6}})(?!\d)", "%Y%m%d%H%M%S"),
    (rf"{_YEAR}(\d{{9}})(?!\d)", "%Y%j%H%M%S"),
    (rf"{_YEAR}(\d{{4}})[T_]?(\d{{4}})(?!\d)", "%Y%m%d%H%M"),
    (rf"{_YEAR}-?(\d\d)-?(\d\d)(?!\d)", "%Y%m%d"),
    (rf"{_YEAR}(\d{{3}})(?!\d)", "%Y%j"),
)


def is_netcdf_name(name: str) -> bool:
    return _NETCDF.search(name) is not None


def granule_in_name(name: str) -> str:
    """What the names of a swath and of its gridded file have in common. Their centres and versions may differ.

    >>> granule_in_name("20261107213000-STAR-L3U_GHRSST-SSTsubskin-VIIRS_N20-ACSPO_V2.80-v02.0-fv01.0.nc")
    '20261107213000 VIIRS_N20'
    """
    match = re.match(r"(\d{14})-[^-]+-L\w+_GHRSST-[^-]+-([^-]+)-", name)
    return f"{match[1]} {match[2]}" if match else re.sub("(?i)l2p|l3u", "", name)


def viirs_satellite_in(name: str) -> str | None:
    """The satellite, such as N20, if a name has it after `VIIRS_` and has a time too."""
    match = re.search(r"VIIRS_([A-Z0-9]+)", name)
    return match[1] if match and time_in_name(name) else None


def time_in_name(name: str) -> datetime | None:
    """The time in a file's name, by the conventions of GHRSST, GOES and NASA.

    >>> for name in ("20261107213000-STAR-L3U.nc", "OR_ABI-L2-SSTF-M6_G19_s20261061200208_e20261061259516.nc",
    ...              "AQUA_MODIS.20260401T183000.L2.OC.nc", "A2007143183000.L2.nc", "sst_2026-04-01.nc", "v2.80.nc"):
    ...     print(time_in_name(name))
    2026-11-07 21:30:00+00:00
    2026-04-16 12:00:20+00:00
    2026-04-01 18:30:00+00:00
    2007-05-23 18:30:00+00:00
    2026-04-01 00:00:00+00:00
    None
    """
    for pattern, layout in _TIMES:
        if match := re.search(pattern, name):
            with suppress(ValueError):
                return datetime.strptime("".join(match.groups()), layout).replace(tzinfo=UTC)
    return None
