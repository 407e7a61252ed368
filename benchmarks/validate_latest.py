"""The latest view's seams and the daily composite's warming, on real passes off Cape Hatteras."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import numpy as np
import typer

from benchmarks.real_data import DATA
from benchmarks.tables import print_table, verdict
from processors.arrays import Field, Mask, keep_where
from processors.boasnra.parameters import FrontParameters
from processors.geometry.tiles import SST, Patch, mosaic, spanning
from processors.kernels.neighbourhood import dilate
from processors.l3s.collate import collate
from processors.l3s.front_layers import FRONT_POSITION, GRADIENT, front_layers, patch_fronts
from processors.l3s.looks import Look, join_passes
from processors.l3s.night import Night
from processors.l3s.parameters import CollateParameters
from processors.latest.parameters import LatestParameters
from processors.latest.view import AGE, latest_view, with_fronts
from seafront.products.l3s import GriddedGranule
from seafront.settings.model import Settings
from storage.readers.file_source import open_source

_DAYS = date(2026, 4, 23), date(2026, 4, 24), date(2026, 4, 25)


def hatteras_passes() -> list[Look]:
    """The real passes on one box, oldest first."""
    granules = []
    for path in sorted((DATA / "l3u" / "hatteras").glob("*.nc")):
        with open_source(path, Settings().read) as source:
            granules.append(GriddedGranule.of(source, Settings()))
    box = spanning([patch.box for granule in granules for patch in granule.patches])
    looks = (Look(granule.origin, mosaic(granule.patches, box)).graded() for granule in granules)
    return sorted(join_passes(looks, within=timedelta(minutes=20)), key=lambda look: look.origin.start)


def seam_scores(passes: Sequence[Look], parameters: LatestParameters, *, only_seen: bool) -> dict[str, float]:
    """Over the views after each pass but the first: what the seams show, and the largest change to the newest pass.

    A seam's front is false if no pass in the view has one within two cells.
    """
    own = [front_layers(patch_fronts(look.patch, look.origin, FrontParameters(), None)) for look in passes]
    steps, slopes, fronts, changes, moved = [], np.zeros(2), np.zeros(3), [], []
    for count in range(2, len(passes) + 1):
        newest, box = passes[count - 1], passes[0].patch.box
        view = latest_view(passes[:count][::-1], box, newest.origin.start + timedelta(minutes=20), parameters)
        sst, finding = view.layers[SST], (view, newest.origin, FrontParameters())
        found = with_fronts(*finding).layers if only_seen else front_layers(patch_fronts(*finding, None))
        seam = np.zeros(box.shape, bool)
        for here, beside, crosses in _crossings(view):
            steps.append((sst[here] - sst[beside])[crosses])
            seam[here] |= crosses
            seam[beside] |= crosses
        seen = np.array([layers[GRADIENT] for layers in own[:count]])
        compared = seam & np.isfinite(found[GRADIENT]) & np.isfinite(seen).any(axis=0)
        slopes += found[GRADIENT][compared].sum(), np.nanmean(seen[:, compared], axis=0).sum()
        known = dilate(np.any([layers[FRONT_POSITION] == 1 for layers in own[:count]], axis=0), 2)
        ridges = seam & (found[FRONT_POSITION] == 1)
        fronts += ridges.sum(), (ridges & ~known).sum(), seam.sum()
        changes.append(np.nanmax(np.abs(sst - newest.patch.layers[SST])))
        moved.append(view.layers["seam_adjustment"][view.layers[AGE] > 0.5])
    return {
        "step": _rms(steps), "gradient": slopes[0] / slopes[1], "fronts": fronts[0] / fronts[2],
        "false fronts": fronts[1] / fronts[2], "change": float(max(changes)), "adjustment": _rms(moved),
    }  # fmt: skip


def fronts_within_passes(passes: Sequence[Look]) -> float:
    """The share of a single pass's cells that are on a front."""
    found = [front_layers(patch_fronts(look.patch, look.origin, FrontParameters(), None)) for look in passes]
    return float(
        sum((each[FRONT_POSITION] == 1).sum() for each in found)
        / sum(np.isfinite(each[GRADIENT]).sum() for each in found)
    )


def _crossings(view: Patch) -> Iterator[tuple[tuple[slice, slice], tuple[slice, slice], Mask]]:
    """For rows and then columns: each cell, its neighbour, and whether they come from different passes."""
    for here, beside in ((np.s_[1:, :], np.s_[:-1, :]), (np.s_[:, 1:], np.s_[:, :-1])):
        yield here, beside, np.abs(view.layers[AGE][here] - view.layers[AGE][beside]) > 0.25


def _rms(parts: Sequence[Field]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(parts) ** 2)))


def _warming_left(passes: Sequence[Look], day: date, *, remove_warming: bool) -> float:
    """How much warmer the daily composite is than the night's, where both exist and a day's look was merged."""

    def composite(night: Night, remove: bool) -> Field:
        looks = [Look(look.origin, look.patch.only(cells)) for look in passes if (cells := look.cells_in(night)).any()]
        return collate(looks, night.reference_time, CollateParameters(), remove_warming=remove).layers[SST]

    difference = composite(Night(day, "daily"), remove_warming) - composite(Night(day), False)
    return float(np.nanmean(keep_where(np.isfinite(composite(Night(day, "day"), False)), difference)))


def main() -> None:
    passes = hatteras_passes()
    usual = fronts_within_passes(passes)
    scores = {
        "laid side by side": seam_scores(passes, LatestParameters(blend_cells=0), only_seen=False),
        "joined": seam_scores(passes, LatestParameters(), only_seen=False),
        "joined, with only the fronts that were seen": seam_scores(passes, LatestParameters(), only_seen=True),
    }
    forms = {
        "step": "{:.2f} K",
        "gradient": "{:.2f}",
        "fronts": "{:.1%}",
        "false fronts": "{:.1%}",
        "change": "{:.2f} K",
        "adjustment": "{:.2f} K",
    }
    rows = ((name, *(form.format(scored[key]) for key, form in forms.items())) for name, scored in scores.items())
    print_table(f"The seams of {len(passes) - 1} views", ("passes", *forms), rows)
    print(f"\nWithin one pass, {usual:.1%} of the cells are on a front.")
    print_table(
        "The daily composite less the night's",
        ("day", "as seen", "with the warming taken off"),
        (
            (day, *(f"{_warming_left(passes, day, remove_warming=remove):+.2f} K" for remove in (False, True)))
            for day in _DAYS
        ),
    )
    joined = scores["joined, with only the fronts that were seen"]
    targets = {
        "the newest pass within 0.3 K": joined["change"] <= 0.3,
        "fronts no more common on seams than within a pass": joined["fronts"] <= usual,
    }
    print_table("Targets", ("target", ""), ((name, verdict(met)) for name, met in targets.items()))
    raise typer.Exit(0 if all(targets.values()) else 1)


if __name__ == "__main__":
    typer.run(main)
