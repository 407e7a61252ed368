"""What a newcomer meets: help, a first settings file, and the references."""

import configparser
import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from seafront import Settings, load_settings
from seafront.cli.main import app
from seafront.references import pages
from seafront.settings.listing import settings_in, toml_value
from seafront.settings.loading import setting_types
from seafront.settings.usual import USUAL_KEYS
from tests.support.commands import seafront

ROOT = Path(__file__).parents[2]
COMMANDS = typer.main.get_command(app).commands


def parses(arguments):
    name, *rest = shlex.split(arguments)
    return COMMANDS[name].make_context(name, rest)


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_is_plain_and_has_an_example_that_parses(name):
    page = CliRunner().invoke(app, [*filter(None, [name]), "-h"], prog_name="seafront").output
    assert page.startswith(f"Usage: seafront {name}")
    assert not re.search(r"<\w|\w\[\w+\]|[{]IN|\[\]|None|\.\.\.\]\.\.\.", page), page
    if name:
        assert parses(re.search(r"Example:\n  seafront (.*)", page)[1])
        assert all(parameter.help or parameter.hidden for parameter in COMMANDS[name].params)
    else:
        assert all(f"  {command} " in page for command in COMMANDS)


def test_init_writes_settings_that_load_and_whose_comments_are_settings_too(tmp_path):
    file = tmp_path / "seafront.toml"
    seafront("init", "--area", "-77,33,-72,38", "--feed", "http://u:secret@127.0.0.1:9/{year}/", cwd=tmp_path)
    settings = load_settings(file)
    assert (settings.area.bounds.west, settings.store, len(settings.feeds)) == (-77, "sea", 1)
    assert file.stat().st_mode & 0o077 == 0
    assert "is there already" in seafront("init", cwd=tmp_path, status=1).stderr
    assert "atlantis" in seafront("init", "--area", "atlantis", "--force", cwd=tmp_path, status=2).stderr

    env = {"SEAFRONT_KAFKA__PASSWORD": "secret", "PYTHONPATH": str(ROOT)}
    printed = seafront("settings", "--json", "--set", "workers=3", cwd=tmp_path, env=env).stdout
    sources = {key: row["source"] for key, row in json.loads(printed).items()}
    assert sources.keys() == setting_types().keys()
    assert [sources[key] for key in ("area", "workers", "kafka.password", "port", "maps.region")] == [
        "seafront.toml", "the command line", "SEAFRONT_KAFKA__PASSWORD", "the default", "another setting",
    ]  # fmt: skip
    assert "secret" not in printed.replace("s3_secret_key", "").replace("The secret", "")

    file.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", file.read_text()))
    assert load_settings(file).export.units == "C"


def test_fine_tuning_is_listed_only_when_it_is_set_or_asked_for():
    def listed(*arguments):
        page = CliRunner().invoke(app, ["settings", *arguments]).output
        return set(re.findall(r"(?m)^([a-z]\S*) ", page))

    tuning = "collate.refute_share"
    assert USUAL_KEYS < listed() < listed("--all") == setting_types().keys()
    assert tuning not in listed() | listed("collate") and tuning not in pages()["settings.md"]
    assert tuning in listed("--set", f"{tuning}=0.2") & listed(tuning) & listed("collate.refute")


@given(st.lists(st.text(st.characters(codec="utf-8"))))
def test_any_text_reads_back_from_a_settings_file(texts):
    assert tomllib.loads(f"key = {toml_value(texts)}")["key"] == texts


def test_the_references_are_current_and_explain_every_setting():
    assert [setting.key for setting in settings_in(Settings()) if not setting.meaning] == []
    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text() == text, "run: python -m seafront.references docs"


@pytest.mark.parametrize("own", ["storage.py", "streams.py", "processors/__init__.py"])
def test_a_users_own_module_is_named_by_the_api_and_does_not_trouble_the_command(own, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was run')")
    script = subprocess.run(
        [sys.executable, "-c", "import seafront; seafront.mask"], cwd=tmp_path, capture_output=True, text=True
    )
    assert f"{tmp_path / own} hides Seafront's own package" in script.stderr
    assert seafront("settings", "port", cwd=tmp_path).stdout.startswith("port = 9410  (the default)")


def test_the_systemd_unit_starts_a_command_that_parses():
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(ROOT / "examples" / "seafront.service")
    assert parses(unit["Service"]["ExecStart"].partition(" ")[2]).params["config"]
