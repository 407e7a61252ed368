"""The settings of earlier releases are still accepted, and a default changes only on purpose."""

import json

import pytest

import seafront
from tests.release.archive import NEWEST, RELEASES
from tests.release.defaults import call_defaults, setting_defaults

PINNED = json.loads(NEWEST.defaults_file.read_text())

CHANGED_ON_PURPOSE = {
    "stages": ["mask", "fronts", "grid", "collate", "fill", "latest", "follow", "maps"],
    "spt.max_grainy_share": 0.22,
    "spt.max_unexplained_share": 0.12,
}
"""The defaults that differ from those of the newest pinned release, with today's value. See docs/upgrading.md."""


@pytest.mark.filterwarnings("ignore:.*is retired")
def test_every_setting_of_each_release_is_accepted():
    assert {*RELEASES["0.1.0"].names()["settings"]["keys"]} <= PINNED["settings"].keys()
    assert seafront.load_settings(overrides=PINNED["settings"]).port == PINNED["settings"]["port"]


def test_a_default_changes_only_on_purpose():
    then, now = PINNED["settings"] | PINNED["calls"], setting_defaults() | call_defaults()
    assert {name: now[name] for name in then.keys() & now.keys() if now[name] != then[name]} == CHANGED_ON_PURPOSE
