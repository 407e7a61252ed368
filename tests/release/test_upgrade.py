"""Today's service resumes the store of each earlier release, and keeps that release's public names.

These share a file so that, when files are spread over processes, the service runs once for each release.
"""

import json

import jsonschema
import numpy as np
import pytest
import xarray as xr

from tests.release import archive
from tests.release.compatibility import broken_promises, joined
from tests.release.public_names import api_names, service_names
from tests.release.resumption import nights_in
from tests.release.stac_items import damaged_assets, items_in

pytestmark = pytest.mark.slow


def composite(root, night):
    [path] = root.glob(f"store/l3s/{night.replace('-', '')}*.nc")
    return xr.load_dataset(path).isel(time=0)


def facts(root, kind, name):
    return items_in(root, kind)[name]["properties"]


def granule_from(root, uri):
    """The id that the service gave to an input."""
    [name] = [name for name, item in items_in(root, "masked").items() if item["properties"]["seafront:source"] == uri]
    return name


def test_pending_work_finishes_and_the_open_night_waits(release, resumption):
    report, granules = resumption.status["resumed"], len(items_in(release, "masked")) + 1
    assert report["done"]["masked"] == report["done"]["l3u"] == granules
    assert report["done"]["filled"] == len(items_in(release, "filled")) + 1
    # Each night has fronts of its own, and fronts under cloud.
    assert report["done"]["fronts"] == granules + 2 * len(archive.FINAL_NIGHTS)
    assert {window["night"] for window in report["open_windows"]} == {archive.OPEN_NIGHT}


def test_resuming_revises_no_final_night(release, resumption):
    """The pending work holds an event that the release had already collated into its last final night."""

    def states(tiles):
        final = {name: item["properties"] for name, item in tiles.items() if name.startswith(archive.FINAL_NIGHTS)}
        return {name: (tile["seafront:state"], tile["seafront:revision"]) for name, tile in final.items()}

    assert list(release.glob(f"store/pending/collate/{archive.FINAL_NIGHTS[-1].replace('-', '')}*"))
    assert states(resumption.resumed_tiles) == states(items_in(release, "l3s-tile"))


def test_the_dead_letter_stays_until_it_is_retried_and_then_succeeds(resumption):
    before, after = resumption.status["resumed"], resumption.status["retried"]
    assert [letter["subject"] for letter in before["failed"]] == [archive.MISSING]
    assert after["failed"] == [] and after["done"]["masked"] == before["done"]["masked"] + 1
    assert granule_from(resumption.root, archive.MISSING) in items_in(resumption.root, "l3u")


def test_the_open_night_closes_with_the_granules_of_both_releases(release, resumption):
    root, report = resumption.root, resumption.status["closed"]
    old = {name for name in items_in(release, "masked") if name.startswith(archive.OPEN_NIGHT.replace("-", ""))}
    new = {granule_from(root, uri) for uri in (archive.PENDING, archive.MISSING)}
    night = composite(root, archive.OPEN_NIGHT)
    assert report["open_windows"] == [] and (night.state, night.revision) == ("final", 1)
    assert set(facts(root, "l3s", archive.OPEN_NIGHT)["seafront:granules"]) == old | new
    assert night.sst_count.max() == len(old | new)
    assert night.sea_surface_temperature.count() == nights_in(report)[archive.OPEN_NIGHT]["cells"]


def test_a_late_granule_revises_a_final_night(release, resumption):
    root, late = resumption.root, granule_from(resumption.root, archive.LATE)
    [listed] = resumption.status["revised"]["late"]
    # It may revise the next night too, for which its own night is evidence.
    assert (listed["granule"], listed["revised"][0], listed["too_late_for"]) == (late, archive.LATE_NIGHT, [])
    before, after = composite(release, archive.LATE_NIGHT), composite(root, archive.LATE_NIGHT)
    assert (before.state, before.revision, before.sst_count.max()) == ("final", 1, 1)
    assert (after.state, after.revision, after.sst_count.max()) == ("revised", 2, 2)
    assert after.sea_surface_temperature.count() >= before.sea_surface_temperature.count()
    assert 0 < np.abs(after.sea_surface_temperature - before.sea_surface_temperature).mean() < 0.2
    for name in (name for name in items_in(release, "fronts") if name.startswith(archive.LATE_NIGHT)):
        assert facts(root, "fronts", name)["seafront:version"] != facts(release, "fronts", name)["seafront:version"]


def test_the_history_that_the_release_began_fills_a_new_night(resumption):
    [filled] = [item for name, item in items_in(resumption.root, "filled").items() if archive.OPEN_NIGHT in name]
    assert filled["properties"]["seafront:catalog_days"] == len(archive.FINAL_NIGHTS)


def test_finished_products_are_not_remade_and_the_store_stays_whole(release, resumption):
    first_night = archive.FINAL_NIGHTS[0].replace("-", "")
    for path in (*release.glob("store/l2/*/*.nc"), *release.glob(f"store/l3s/{first_night}*.nc")):
        assert (resumption.root / path.relative_to(release)).read_bytes() == path.read_bytes(), path.name
    assert damaged_assets(resumption.root) == []


def test_events_are_valid_by_the_schemas_of_the_release(release, resumption):
    schemas = {path.name.partition(".")[0]: json.loads(path.read_text()) for path in release.glob("schemas/*.schema.*")}
    assert {event.kind for event in resumption.events} >= set(schemas)
    for event in resumption.events:
        if event.kind in schemas:
            jsonschema.validate(event.body, schemas[event.kind])


def test_a_feed_is_followed_on_and_the_latest_view_is_kept_current(pinned, release, resumption):
    if not pinned.has_feed:
        assert resumption.status["closed"]["feeds"] == [] and not items_in(resumption.root, "latest")
        return
    assert resumption.fetched == {"daytime.nc"}
    [feed] = resumption.status["closed"]["feeds"]
    assert (feed["address"], feed["files"]["outside"]) == (archive.FEED, 1)
    before, after = (xr.load_dataset(next(root.glob("store/latest/*.nc"))) for root in (release, resumption.root))
    assert before.time < np.datetime64(archive.OPEN_NIGHT) < after.time
    assert after.lat.equals(before.lat) and after.lon.equals(before.lon) and after.sea_surface_temperature.count() > 100


@pytest.fixture(scope="session")
def names_of_the_api(tmp_path_factory):
    return api_names(archive.NEWEST.unpack(tmp_path_factory.mktemp("inputs")), tmp_path_factory.mktemp("outputs"))


def test_no_public_name_of_the_release_is_lost(pinned, resumption, names_of_the_api, tmp_path):
    # test_defaults.py checks the settings.
    promised = {section: owners for section, owners in pinned.names().items() if section != "settings"}
    broken = broken_promises(promised, joined(names_of_the_api, service_names(resumption, tmp_path)))
    assert not broken, "\n".join(broken)
