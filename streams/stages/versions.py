"""Decide whether a granule that the store has seen before is a repeat, a replacement or an outdated copy."""

from typing import Any

from seafront.settings.model import Settings, settings_changes
from storage.store.catalog import STALE, Product
from storage.store.facts import GranuleFacts
from streams.stages.context import Outcome


def input_version(granule: Product[GranuleFacts]) -> str:
    """The digest of the file that a granule was made from."""
    return granule.facts.input_version or granule.version


def outcome_if_known(
    done: Product[GranuleFacts] | None, version: str, source: str, settings: Settings
) -> Outcome | None:
    """The outcome for an input that need not be processed, or None if it must be."""
    if done is None or done.version == STALE:
        return None
    if input_version(done) == version:
        return Outcome(found=[done], warnings=_other_settings(done, settings.shaping_products()))
    # An earlier version is taken again only if it has overwritten the file that replaced it.
    if version in (done.facts.replaces or {}) and source != done.facts.source:
        warning = f"{source} is skipped: it is an earlier version of {done.name}, which {done.facts.source} replaced"
        return Outcome(found=[done], warnings=[warning])
    return None


def replaced_by(done: Product[GranuleFacts] | None, version: str) -> dict[str, str]:
    """The source of each earlier input of a granule, once this version has taken its place."""
    earlier = {**(done.facts.replaces or {}), input_version(done): done.facts.source} if done else {}
    return {digest: source for digest, source in list(earlier.items())[-20:] if digest not in (version, STALE)}


def _other_settings(done: Product[GranuleFacts], now: dict[str, Any]) -> list[str]:
    changes = done.facts.settings is not None and settings_changes(done.facts.settings, now)
    return [f"{done.name} was done before with other settings ({changes}); `seafront reprocess` redoes it"] * bool(
        changes
    )
