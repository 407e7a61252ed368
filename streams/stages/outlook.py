"""The follow stage's outlook: an area's named fronts on its newest day, and the chance of a front on the next.

A store keeps only the current one, so what it holds does not depend on the order of arrival. The commands `trace` and
`chance` give the same for any earlier day.
"""

import json
import shutil
from datetime import date, timedelta

from processors.chance.forecast import DAYS_USED
from processors.geometry.regions import Area
from seafront.queries.daily_sst import DailySst, days_until
from seafront.queries.named_fronts import known_fronts, named_fronts_on
from storage.errors import InputError
from storage.store.catalog import AnyProduct, Product, file_key, put_asset
from storage.store.facts import OutlookFacts
from storage.store.ledger import digest
from storage.store.products import FOLLOWED, OUTLOOK
from storage.store.summary import note_change
from streams.stages.context import Context, Outcome

_FILES = {"data": "named-fronts.geojson", "chance": "chance.nc"}


def update_outlook(context: Context) -> Outcome:
    """Make the outlook again if its inputs have changed. A damaged input is only a warning, lest it stop the alerts."""
    made: list[AnyProduct] = []
    # Another worker may have changed a night meanwhile, so go round until the outlook is current.
    while True:
        sea, followed_days = DailySst(context.volume), context.catalog.days(FOLLOWED)
        if not (sea.nights.area and sea.days and followed_days):
            return Outcome()
        # It is filed under the day of what it was last asked for by, where repair looks for its parents.
        filed, rows = followed_days[-1], known_fronts(context.settings).items()
        version = digest([*sea.versions(days_until(sea.days[-1], DAYS_USED)), *rows])
        if (done := context.catalog.get(OUTLOOK, str(filed))) and done.version == version:
            _delete_all_but(context, filed)
            return Outcome(made=made[-1:], found=[] if made else [done])
        try:
            made.append(_make(context, sea, sea.nights.area, filed, version))
        except InputError as error:
            return Outcome(warnings=[f"the named fronts and the chance map are out of date: {error}"])


def _make(context: Context, sea: DailySst, area: Area, filed: date, version: str) -> AnyProduct:
    from seafront.queries.front_chance import can_be_mapped, chance_after  # xarray is 60 MB that an idle service saves

    volume, day, assets = context.volume, sea.days[-1], {}
    lines = named_fronts_on(sea, day, context.settings)
    chance = chance_after(sea, day, area.box, context.settings) if can_be_mapped(area.box) else None
    with volume.scratch() as scratch:
        (scratch / _FILES["data"]).write_text(json.dumps(lines, separators=(",", ":"), allow_nan=False))
        if chance is not None:
            chance.to_netcdf(scratch / _FILES["chance"], engine="netcdf4")
        for name, file in _FILES.items():
            if (path := scratch / file).exists():
                # A second copy, at an address that never changes.
                volume.put(f"{OUTLOOK.folder}/{file}", shutil.copyfile(path, scratch / "copy"))
                assets[name] = put_asset(volume, file_key(OUTLOOK, str(filed), f"-{file}"), path)
            else:
                volume.delete(f"{OUTLOOK.folder}/{file}")
    origins = sea.inputs(days_until(day, DAYS_USED)).values()
    product = Product(
        kind=OUTLOOK,
        name=str(filed),
        version=version,
        start=min(origin.start for origin in origins),
        end=max(origin.end for origin in origins),
        bbox=area.bounds.bbox,
        geometry=area.bounds.geometry(),
        assets=assets,
        parents=tuple(parent for each in context.catalog.products(FOLLOWED, filed, filed) for parent in each.parents),
        facts=OutlookFacts(
            day=day,
            traced=[feature["properties"]["name"] for feature in lines["features"]],
            not_traced={each["name"]: each["cause"] for each in lines["missing"]},
            chance_for=None if chance is None else day + timedelta(days=1),
            simulated=any(origin.simulated for origin in origins),
        ),
    )
    context.catalog.mark_done(product)
    return product


def _delete_all_but(context: Context, kept: date) -> None:
    for day in (day for day in context.catalog.days(OUTLOOK) if day != kept):
        context.volume.delete_tree(f"{OUTLOOK.folder}/{day}")
        context.catalog.delete_day(OUTLOOK, day)
        note_change(context.volume, [(OUTLOOK, day)])
