"""The comparison of names passes what is added, and fails what is removed."""

import copy

import pytest
import typer

import seafront
from seafront.cli.main import app
from tests.release import archive
from tests.release.compatibility import broken_promises
from tests.release.public_names import command_names, metric_names, signature_names

PINNED = archive.NEWEST.names()
OFFERED = [section for section in PINNED if not section.startswith("required")]


@pytest.mark.parametrize("section", OFFERED)
def test_removing_any_one_name_fails_and_adding_passes(section):
    assert PINNED[section]
    for owner, names in PINNED[section].items():
        pinned = {section: {owner: names}}
        assert names and broken_promises(pinned, {section: {owner: [*names, "new"], "another": ["new"]}}) == []
        assert broken_promises(pinned, {section: {}}) == [f"{section}: {owner} is gone"]
        for name in names:
            without = {section: {owner: set(names) - {name}}}
            assert broken_promises(pinned, without) == [f"{section}: {owner} has lost {name}"]


@pytest.mark.parametrize(
    ("grid", "complaint"),
    [
        (lambda granule, output, *, settings=None, png=False, new=1: None, None),
        (lambda granule, output=None, settings=None, png=False: None, None),
        (lambda granule, output, *, settings=None: None, "has lost png by keyword"),
        (lambda source, output, *, settings=None, png=False: None, "has lost granule by keyword"),
        (lambda output, granule, *, settings=None, png=False: None, "has lost granule at position 0"),
        (lambda granule, *, output, settings=None, png=False: None, "has lost output at position 1"),
        (lambda granule, /, output, *, settings=None, png=False: None, "has lost granule by keyword"),
        (lambda granule, output, *, settings, png=False: None, "now needs settings"),
        (lambda granule, output, *, new, settings=None, png=False: None, "now needs new"),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_still_work(grid, complaint):
    pinned = {section: {"grid": PINNED[section]["grid"]} for section in signature_names({"grid": seafront.grid})}
    broken = broken_promises(pinned, signature_names({"grid": grid}))
    assert any(line.endswith(complaint) for line in broken) if complaint else broken == []


def test_a_command_that_loses_a_flag_or_needs_a_new_one_fails():
    def retry(store: str = "", config: str = "", token: str = typer.Option()):
        """Stands in for the real command."""

    changed = copy.copy(app)
    changed.registered_commands = list(app.registered_commands)
    changed.command()(retry)
    broken = broken_promises({name: PINNED[name] for name in ("commands", "required flags")}, command_names(changed))
    assert {"commands: retry has lost --broker VALUE", "required flags: retry now needs --token VALUE"} <= set(broken)


def test_a_metric_whose_label_is_renamed_fails():
    name = "seafront_pending_messages"
    exposition = f'# TYPE {name} gauge\n{name}{{queue="mask"}} 0\n'
    broken = broken_promises({"metrics": {name: PINNED["metrics"][name]}}, {"metrics": metric_names(exposition)})
    assert f"metrics: {name} has lost label stage" in broken
