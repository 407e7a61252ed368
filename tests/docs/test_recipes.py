"""Each recipe's own commands and programs, run in order on a store of the real passes."""

import re
import shlex
from pathlib import Path

import pytest

from tests.docs.pages import ROOT, code_blocks, code_spans, printed_parts
from tests.support.commands import LEAN, seafront

_, *RECIPES = re.split(r"(?m)^## ", (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def coast(data, tmp_path_factory):
    """The tutorial's folder, after three days of passes. It names no feed, so nothing can be fetched."""
    folder = tmp_path_factory.mktemp("coast")
    seafront("init", "--area", "-78.5,33.8,-72.5,38.5", "--store", "sea", cwd=folder)
    seafront("run", data / "l3u" / "hatteras", *LEAN, cwd=folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.partition("\n")[0])
def test_a_recipe_prints_and_writes_what_it_says(recipe, coast, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(coast)
    (page := tmp_path / "recipe.md").write_text(recipe, encoding="utf-8")
    named = [Path(span) for span in code_spans(page) if re.fullmatch(r"[\w-]+\.\w+", span)]
    printed = ""
    for language, text in code_blocks(page):
        if language == "sh":
            printed = "".join(seafront(*shlex.split(line)[1:], cwd=coast).stdout for line in text.splitlines())
        elif language == "python":
            exec(text, {})
            printed = capsys.readouterr().out
        elif language == "csv":
            named[0].write_text(text)
        else:
            assert [part for part in printed_parts(text) if part not in printed] == [], printed
    assert named and all(path.stat().st_size > 100 for path in named)
