"""The accuracy page: how validations write it, and that it is whole."""

import math
import re

import pytest

from benchmarks.accuracy import PAGE, VALIDATIONS, Section, at_least, at_most, publish, sections_of, source_of
from tests.docs.pages import ROOT, anchor_of

HEADLINES = {
    "the-gulf-streams-north-wall": [("Seafront", "median, km"), ("Seafront", "within 20 km")],
    "the-latest-view-under-cloud": [
        ("VIIRS off Cape Hatteras", "Seafront"),
        ("VIIRS off Cape Hatteras", "RMS error (K): last seen value"),
    ],
    "the-latest-view-beside-buoys": [("Seafront", "RMS (K)"), ("NOAA's Blended", "RMS (K)")],
    "fronts-through-a-masked-ribbon": [("Seafront", "hidden line found")],
    "restoral-on-real-sea": [
        ("the scene, from SST alone", "least back (%)"),
        ("the scene, with its bands", "least back (%)"),
    ],
}
"""For each section that the README quotes, the row and the column of each figure, in the sentence's order."""
NUMBER = re.compile(r"(?<!within )\b\d+(?:\.\d+)?")


def section(title, figure, data="Real"):
    return Section(title, data, "How it was measured.", ("method", "error"), [("ours", figure)])


def test_a_validation_replaces_only_its_own_sections_and_real_data_comes_first(tmp_path):
    page = tmp_path / "accuracy.md"
    publish("latest", section("Invented", 1, "Simulated"), section("Renamed later", 2), page=page)
    publish("fog", section("Fog", 3), page=page)
    fog = sections_of(page)[1]
    publish("latest", section("Invented", 4, "Simulated"), section("Cells", 5), page=page)
    assert [text.splitlines()[0] for text in sections_of(page)] == ["## Cells", "## Fog", "## Invented"]
    assert sections_of(page)[1] == fog and source_of(fog) == ("Real", "fog")


def test_a_missed_target_passes_as_a_limit(tmp_path):
    page = tmp_path / "accuracy.md"
    publish("fog", section("A", at_most(0.5, 0.6, target=0.4)), section("B", at_least(3, 2, target=2.5)), page=page)
    missed, met = sections_of(page)
    assert "| 0.50 (≤0.60) |" in missed and '**Limit:** "ours" misses the target of 0.40 for "error".' in missed
    assert "Limit" not in met


@pytest.mark.parametrize("figure", [at_most(0.7, 0.6), at_least(0.5, 0.6), at_most(math.nan, 1), at_least(math.nan, 1)])
def test_a_figure_past_its_bound_fails_and_the_page_says_so(tmp_path, figure):
    page = tmp_path / "accuracy.md"
    publish("fog", section("Fog", figure), trial=True, page=page)
    assert not page.exists()
    with pytest.raises(SystemExit, match="past its bound in: Fog"):
        publish("fog", section("Fog", figure), page=page)
    assert "**FAILED**" in page.read_text()


def test_every_validation_is_on_the_page_and_within_its_bounds():
    assert {source_of(text)[1] for text in sections_of(PAGE)} == set(VALIDATIONS)
    assert "FAILED" not in PAGE.read_text(encoding="utf-8")


def test_the_readmes_figures_are_those_of_the_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    quoted = re.findall(r"(?m)^- (.*)\(\[method\]\(docs/accuracy.md#(.*?)\)", readme)
    sections = {anchor_of(text.splitlines()[0].removeprefix("## ")): text for text in sections_of(PAGE)}
    assert [anchor for _, anchor in quoted] == list(HEADLINES)
    for sentence, anchor in quoted:
        header, *rows = (line.strip("| ").split(" | ") for line in sections[anchor].splitlines() if line[:2] == "| ")
        cells = {(row[0], column): cell for row in rows for column, cell in zip(header, row, strict=False)}
        assert NUMBER.findall(sentence) == [NUMBER.search(cells[key])[0] for key in HEADLINES[anchor]], sentence
