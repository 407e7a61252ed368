"""Day, night, and the name of a night. Times are POSIX seconds."""

from datetime import date, timedelta

import numpy as np

from processors.arrays import Field, Indices, Mask

DAY_S = 86400.0
_S_PER_DEGREE = DAY_S / 360
_J2000_S = 946728000.0
_EPOCH = date(1970, 1, 1)


def is_dark(time_s: Field, lat: Field, lon: Field) -> Mask:
    """Whether the sun's centre is below the horizon."""
    return sun_height(time_s, lat, lon) < 0


def sun_height(time_s: Field, lat: Field, lon: Field) -> Field:
    """The sine of the sun's elevation."""
    days = (time_s - _J2000_S) / DAY_S
    # The Astronomical Almanac's low-precision formulae, good to 0.01 degrees.
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + lon) - right_ascension
    phi = np.radians(lat)
    height = np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
    return np.asarray(height)


def night_number(time_s: Field, lon: Field) -> Indices:
    """The night that each time falls in, as days since 1970 of the local solar morning that ends it.

    The number changes at local noon. A longitude past +-180 gives the name that the same night has on this side of
    the date line.
    """
    return np.asarray(np.floor((time_s + lon * _S_PER_DEGREE) / DAY_S + 0.5), dtype=np.int64)


def night_date(number: int) -> date:
    """The date of the night that has this `night_number`."""
    return _EPOCH + timedelta(days=number)


def local_midnight_s(night: date, lon: Field) -> Field:
    """The time of a night's mean solar midnight at each longitude."""
    return (night - _EPOCH).days * DAY_S - lon * _S_PER_DEGREE


def last_dark_s(night: date, lat: Field, lon: Field) -> float:
    """When the night has ended at all of these places: the last sunrise, or local noon in polar night."""
    step_s = 300.0
    times = local_midnight_s(night, lon)[..., None] + np.arange(0, DAY_S / 2, step_s)
    dark = is_dark(times, lat[..., None], lon[..., None])
    return float(np.max(times, where=dark, initial=times.min())) + step_s
