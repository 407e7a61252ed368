"""The colours in which the age of a view is drawn."""

import math

import cmocean
from matplotlib.colors import Normalize

from storage.maps.scales import Scale


def age_scale(oldest_hours: float) -> Scale:
    """A scale of ages that ends at a whole number of days."""
    days = max(1, math.ceil(oldest_hours / 24))
    return Scale("age (hours)", cmocean.cm.deep, Normalize(0, 24 * days), extend="neither")
