"""Tell which buoy, ship or float made each measurement, so that each counts once."""

import numpy as np
import pandas as pd

from processors.geometry.sphere import KM_PER_DEGREE, wrap_degrees

_FASTEST_KM_S = 0.015
"""About 30 knots."""
_SWING_KM = 0.5
"""How far a moored buoy's positions may lie apart."""


def is_one_track(reports: pd.DataFrame) -> bool:
    """Whether some reports could all come from one moving platform. A few wild positions are allowed for."""
    places = reports[["time_s", "lat", "lon"]].drop_duplicates().sort_values("time_s")
    if (distinct := len(places.drop_duplicates(["lat", "lon"]))) == 1:
        return False
    seconds, north, east = np.diff(places.to_numpy(), axis=0).T
    km = np.hypot(north, wrap_degrees(east) * np.cos(np.radians(places["lat"].to_numpy()[1:]))) * KM_PER_DEGREE
    # Stations that report in turn keep coming back to the same few places.
    reach_km = _SWING_KM + _FASTEST_KM_S * seconds * (distinct > len(places) / 4)
    return bool(np.mean(km <= reach_km) >= 0.95)
