"""How much the SST Pattern Test gives back, and where: table 1 and figure 16 of its paper."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processors.arrays import Field, as_field
from processors.evidence import COMPOSITE_EVIDENCE, GRANULE_EVIDENCE, RestoralCounts, total_restorals
from processors.geometry.bins import Bins
from processors.l3s.night import Night
from processors.scene import Swath
from processors.spt.pixel_counts import pixel_classes
from seafront.queries.selection import Selection, period_caption
from storage.maps.canvas import MapCanvas
from storage.maps.layers import LAYERS
from storage.readers.file_source import open_stored
from storage.readers.options import ReadOptions
from storage.store.products import L3S_TILE, MASKED
from storage.volumes.atomic import replacing


@dataclass(frozen=True)
class Restorals:
    """Counts of ocean, clear and restored pixels on a grid of bins."""

    bins: Bins
    counts: dict[tuple[str, str], Field]
    """By "day" or "night", and by "ocean", "clear" or "restored"."""
    granules: int
    caption: str

    def table(self) -> dict[str, dict[str, float | None]]:
        """The clear and restored shares of the ocean, by day and by night."""
        rows = {}
        for daynight in ("day", "night"):
            ocean, clear, restored = (int(self.counts[daynight, name].sum()) for name in ("ocean", "clear", "restored"))
            rows[daynight] = {
                "ocean_pixels": ocean,
                "clear_percent": _percent(clear, ocean),
                "restored_percent": _percent(restored, ocean),
                "gain_in_clear_percent": _percent(restored, clear),
            }
        return rows

    def draw(self, path: Path) -> None:
        """Map the restored share of each bin."""
        ocean, restored = (self.counts["day", name] + self.counts["night", name] for name in ("ocean", "restored"))
        percent = as_field(np.divide(100 * restored, ocean, out=np.full(ocean.shape, np.nan), where=ocean > 0))
        top = next(limit for limit in (5, 10, 25, 50, 100) if np.nanmax(percent, initial=0) <= limit)
        layer = replace(LAYERS["frequency"], title="Restored share of ocean pixels", limits=(0, top))
        with replacing(path) as partial:
            MapCanvas(percent, self.bins.bounds, layer, title="Restoral frequency", subtitle=self.caption).save(partial)


def count_restorals(selection: Selection, options: ReadOptions) -> Restorals:
    """Count the pixels of the selected granules.

    Granules on which the test could not run are left out, so that they do not thin its share.
    """
    products = [product for product in selection.products(MASKED) if product.facts.restoral.is_done]
    bins = selection.bins(products, None)
    counts: dict[tuple[str, str], Field] = defaultdict(lambda: np.zeros(bins.shape))
    for product in products:
        with open_stored(selection.volume, product.assets["data"].key, options) as source:
            swath = source.scene(with_reference=False)
        assert isinstance(swath, Swath) and swath.restored is not None
        for daynight, name, pixels in pixel_classes(swath, swath.restored):
            counts[daynight, name] += bins.total(swath.lat[pixels], swath.lon[pixels])
    return Restorals(bins, dict(counts), len(products), period_caption(products, "granules"))


def count_verdicts(selection: Selection) -> RestoralCounts:
    """The restorals confirmed and refuted in the granules, and in the tiles of composites, that touch the selection."""
    granules, tiles = selection.products(MASKED), selection.products(L3S_TILE)
    nights = {Night.named(tile.facts.night) for tile in tiles}
    # An evening or a morning holds the same cells as its whole night.
    counted = {night.name for night in nights if night.part == "all" or Night(night.morning) not in nights}
    in_granules = (granule.facts.restorals or {} for granule in granules)
    in_tiles = (tile.facts.restorals or {} for tile in tiles if tile.facts.night in counted)
    return total_restorals(in_granules, GRANULE_EVIDENCE) | total_restorals(in_tiles, COMPOSITE_EVIDENCE)


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 2) if whole else None
