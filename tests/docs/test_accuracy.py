"""The accuracy page: how validations write it, and that it is whole."""

import math

import pytest

from benchmarks.accuracy import Section, at_least, at_most, publish, sections_of, source_of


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
