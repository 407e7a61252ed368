"""What is known of the sea at one position: the estimate, the measurement, and how far each can be trusted."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from processors.flags import DAY_FLAG, MICROWAVE_FLAG, NO_PRODUCER_MASK_FLAG, UNCONFIRMED_FLAG
from processors.geometry.axes import Axes
from processors.quality import FLAGS, QUALITY, RESTORED_FRACTION
from storage.maps.layers import LAYERS, Layer
from storage.readers.products.reader import ERROR, GRADIENT, MEASURED, SECONDS, VALUE
from streams.web.cached_product import CachedProduct
from streams.web.frame import Frame

_FLAG_WORDS = {
    DAY_FLAG: "by day",
    MICROWAVE_FLAG: "microwave",
    UNCONFIRMED_FLAG: "unconfirmed",
    NO_PRODUCER_MASK_FLAG: "no cloud mask from its producer",
}


def point_in(frame: Frame, layer: Layer, lat: float, lon: float) -> dict[str, Any] | None:
    """The cell at a position, from the top product that has a value there, or None."""
    place = Axes(np.array([lat]), np.array([lon]))
    return next(filter(None, (_cell(frame, product, layer, place) for product in frame.products)), None)


def _cell(frame: Frame, product: CachedProduct, layer: Layer, place: Axes) -> dict[str, Any] | None:
    def at(name: str) -> float | None:
        values = product.read(name, place)
        value = float((LAYERS[product.quantity].in_units(values) if name in (VALUE, MEASURED) else values)[0, 0])
        return None if math.isnan(value) else value

    name = MEASURED if layer.measured_only else VALUE
    value, measured, gradient = at(name), at(MEASURED), at(GRADIENT) if layer.shows == GRADIENT else None
    shown = float(layer.in_units(frame.read(layer.variable, place))[0, 0]) if layer.stops else math.nan
    if value is None and gradient is None and (math.isnan(shown) or layer.variable not in frame.derived):
        return None
    is_estimate = measured is None or product.kind(name) == "estimate"
    quality, looks, flags = at(QUALITY), at("sst_count"), int(at(FLAGS) or 0)
    seen = product.time + timedelta(seconds=round(at(SECONDS) or 0))
    notes = ["restored"] * bool(at(RESTORED_FRACTION)) + [words for bit, words in _FLAG_WORDS.items() if flags & bit]
    value, measured = (each and round(each, 4) for each in (value, measured))
    return {
        "value": value,
        "kind": "estimate" if is_estimate else "measured",
        "estimate": value if is_estimate else None,
        "error": at(ERROR) if is_estimate else None,
        "measured": measured,
        "inferred": measured is None,
        "gradient": gradient,
        "layer_value": None if math.isnan(shown) else round(shown, 4),
        "seen": None if measured is None else seen.isoformat(),
        "quality_level": quality and int(quality),
        "looks": looks and int(looks),
        "notes": ["another producer's analysis"] if product.is_analysis else notes,
    }
