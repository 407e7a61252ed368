"""What the manual points to exists: its links, and the commands, flags and settings that it names."""

import re
import tomllib
from urllib.parse import unquote, urlsplit

import pytest
import typer

import seafront
from seafront.cli.main import app
from seafront.settings.loading import setting_types
from seafront.settings.retired import RETIRED
from storage.store.products import PRODUCTS
from tests.docs.pages import PAGES, ROOT, anchors, code_blocks, code_spans, links

COMMANDS = typer.main.get_command(app).commands
FILE_SUFFIXES = {"nc", "md", "py", "toml", "json", "geojson"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def broken_links(page):
    def resolves(link):
        parts = urlsplit(link)
        target = page.parent / unquote(parts.path) if parts.path else page
        return parts.scheme or (target.exists() and (not parts.fragment or parts.fragment in anchors(target)))

    return [link for link in links(page) if not resolves(link)]


def unknown_usage(page):
    """The commands and flags, in shell blocks and in code spans that start with `seafront`, that do not exist."""
    lines = [line for language, text in code_blocks(page) if language == "sh" for line in text.splitlines()]
    unknown = []
    for line in (*lines, *code_spans(page)):
        if call := re.match(r"seafront ([a-z]+)([^#|]*)", line):
            if call[1] not in COMMANDS:
                unknown.append(call[1])
                continue
            flags = {flag for each in COMMANDS[call[1]].params for flag in (*each.opts, *each.secondary_opts)}
            given = re.findall(r"(?<=[ \[])--?[a-z][a-z0-9-]*", call[2])
            unknown += [f"{call[1]} {flag}" for flag in given if flag not in {*flags, "-h", "--help"}]
    return unknown


def unknown_settings(page):
    """The code spans that look like a key of one of the settings' sections, and are not."""
    keys = {*setting_types(), *RETIRED}
    sections = {key.partition(".")[0] for key in keys if "." in key}
    keys |= {kind.topic for kind in PRODUCTS.values()}
    named = filter(None, (re.fullmatch(r"(([a-z_]+)\.([a-z0-9_]+))( ?=.*)?", span) for span in code_spans(page)))
    return [key[1] for key in named if key[2] in sections and key[1] not in keys and key[3] not in FILE_SUFFIXES]


@each_page
def test_links_and_anchors_resolve(page):
    assert broken_links(page) == []


@each_page
def test_commands_flags_and_settings_exist(page):
    assert unknown_usage(page) + unknown_settings(page) == []
    for language, text in code_blocks(page):
        if language == "toml" and "address" not in text:  # a file of presets has addresses
            seafront.load_settings(overrides=tomllib.loads(text))


def test_each_kind_of_mistake_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`, c\n\n[ok](#a-b-c) [ok](page.md#a-b-c) [ok](https://example.org) ![no](gone.png)\n\n"
        "| [no](#a-b) | `spt.min_segment_px = 9` `spt.nothing` `seafront mask --png [--jpg]` |\n|---|---|\n\n"
        "```sh\nseafront walk\nseafront run --area -77,33,-72,38 --fast  # --slow\n```\n"
    )
    assert broken_links(page) == ["gone.png", "#a-b"]
    assert unknown_usage(page) == ["walk", "run --fast", "mask --jpg"]
    assert unknown_settings(page) == ["spt.nothing"]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    def targets(page):
        return {(page.parent / urlsplit(link).path).resolve() for link in links(page)}

    assert {page.resolve() for page in PAGES[1:]} <= targets(ROOT / "README.md")
    assert set((ROOT / "docs" / "images").resolve().iterdir()) <= set().union(*map(targets, PAGES))


def test_the_page_of_commands_has_them_all():
    named = {span.split()[0] for span in code_spans(ROOT / "docs" / "commands.md")}
    assert set(COMMANDS) <= named
