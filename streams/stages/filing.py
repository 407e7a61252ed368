"""The command that files a night: have its netCDF file written, once all its tiles are final and sound."""

from storage.errors import InputError
from storage.store.catalog import Product
from storage.store.commands import CloseWindow, FileNight, RefreshWindow
from storage.store.damage import parse_valid
from storage.store.dead_letters import DeadLetters
from storage.store.facts import L3sFacts
from storage.store.integrity import flaw_in
from storage.store.ledger import Ledger, WindowId, tile_named
from storage.store.products import L3S
from streams.stages.context import Context, Outcome
from streams.stages.night_file import write_night
from streams.stages.night_tiles import NightTiles


def run(context: Context, command: FileNight) -> Outcome:
    """File a night from sound tiles. Any that are not are rebuilt first, and the command is then issued again."""
    night, ledger = command.window.night, Ledger(context.volume)
    checked = NightTiles.checked(context, night)
    if any(flag.window.night == night for flag in (*ledger.stale_windows(), *ledger.open_windows())):
        return Outcome()  # collation has taken it up again
    if to_rebuild := [window for window in checked.unsound if _can_be_rebuilt(context, window)]:
        for window in to_rebuild:
            ledger.flag_stale(window)
        return Outcome(warnings=[f"tile {window.name} is being rebuilt: {why}" for window, why in checked.lost.items()])

    before, lacks = context.catalog.get(L3S, night.name), checked.lacks
    if before and checked.are_filed_as(before):
        return Outcome(found=[before], flags=command.flags)
    if before and _would_lose_cells(context, before, lacks):
        cause = f"a new revision would lack {', '.join(lacks)}, so revision {before.facts.revision} stays"
        raise InputError(night.name, f"{cause}; submit its granules again or remove them, and then retry")

    product = write_night(context, night, checked, before)
    if product is None:
        return Outcome()
    # Its name holds the producer's code, which may have changed.
    keys = {asset.key for asset in product.assets.values()}
    for old in before.assets.values() if before else ():
        if old.key not in keys:
            context.volume.delete(old.key)
    context.catalog.mark_done(product)
    warnings = [f"the night of {night.name} is incomplete: it lacks {', '.join(lacks)}"] if lacks else []
    return Outcome(made=[product], flags=command.flags, warnings=warnings)


def _can_be_rebuilt(context: Context, window: WindowId) -> bool:
    letters = DeadLetters(context.volume)
    has_failed = any(letters.get(command.name, window.name) for command in (RefreshWindow, CloseWindow))
    return not has_failed and not Ledger(context.volume).is_sealed(window.night)


def _would_lose_cells(context: Context, filed: Product[L3sFacts], lacks: list[str]) -> bool:
    """Whether replacing the night's file would lose data: it is undamaged, and holds something that is now lacking."""
    newly = set(lacks) - set(filed.facts.lacks or ())
    holds = newly & {*filed.facts.granules, *parse_valid(newly, lambda name: tile_named(name).name)}
    return bool(holds) and flaw_in(context.volume, filed) is None
