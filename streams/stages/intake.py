"""Fetch an arrival's file for the mask stage. A feed's file gets a receipt, and is never fetched again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from processors.geometry.footprint import Bounds
from storage.errors import CutOffError, InputError, UnavailableError
from storage.inputs.feeds.names import granule_in_name, time_in_name
from storage.inputs.fetch import OutsideAreaError, fetched
from storage.inputs.locations import without_secrets
from storage.store.catalog import Product
from storage.store.dead_letters import DeadLetters
from storage.store.facts import GranuleFacts
from storage.store.granules import GRANULE_KINDS
from storage.store.products import PRODUCTS
from storage.store.receipts import Receipt, ReceiptId, Receipts
from streams.events.arrivals import Arrival
from streams.pipeline import INTAKE
from streams.stages.context import Context, Outcome

Take = Callable[[Path, str], Outcome]


def take_arrival(context: Context, arrival: Arrival, arrived_s: float, take: Take) -> Outcome:
    """Fetch an arrival's file and `take` it in under its name, unless it is outside the area or has been dealt with."""
    file = ReceiptId.parse(arrival.receipt or "")
    if file is None:
        return _Fetch(context, arrival, arrival.uri).and_take(take)
    receipts = Receipts(context.volume, file.feed)
    receipt = receipts.get(file)
    if receipt and receipt.fate != "failed":
        # The job that wrote it may have died before it announced its products.
        found = (context.catalog.get(PRODUCTS[kind], each) for kind, each in receipt.products if kind in PRODUCTS)
        return Outcome(found=list(filter(None, found)), outside=receipt.fate == "outside")
    if receipt and receipt.written_s > arrived_s:  # an arrival from after the failure is the user's `retry`
        raise InputError(without_secrets(arrival.uri), receipt.cause)

    uris, cause = [arrival.uri, *(arrival.fallbacks or ())], ""
    if arrival.fallbacks is not None:
        # A granule keeps the form in which it was first taken, so that the store never has both.
        if earlier := receipts.earlier_taken(file):
            version, taken = earlier
            uris, cause = [uri for uri in uris if without_secrets(uri) == taken.source], taken.cause
            if not uris or version.differs_only_in_forms(file):
                receipts.put(file, taken)
                return Outcome()
        elif stored := _stored_forms(context, arrival.uri):
            receipts.put(file, _receipt_of(Outcome(found=stored), stored[0].facts.source))
            return Outcome(found=stored)
        elif arrival.fallbacks and (note := receipts.note_on(file)) and note.was_killed:
            uris, cause = uris[1:], note.cause
    fetches = [_Fetch(context, arrival, uri) for uri in uris]
    try:
        return _take_first_usable(fetches, take, receipts, file, cause)
    except (InputError, OSError) as error:
        if isinstance(error, InputError) and all(fetch.is_unusable for fetch in fetches):
            receipts.put(file, Receipt(fate="failed", cause=error.cause))
            raise InputError(error.name, error.cause) from error
        with suppress(OSError):
            named = str(error) if isinstance(error, InputError) else f"{without_secrets(arrival.uri)}: {error}"
            receipts.wait(file, arrival.model_dump(exclude_none=True), named)
        raise


@dataclass
class _Fetch:
    """One try at one of an arrival's addresses, and what it showed."""

    context: Context
    arrival: Arrival
    uri: str
    bounds: list[Bounds] = field(default_factory=list)
    is_unusable: bool = False
    """The file came whole and is invalid, so fetching it again would not help."""

    @property
    def name(self) -> str:
        return without_secrets(self.uri)

    def and_take(self, take: Take) -> Outcome:
        roots, settings, came_whole = self.context.roots, self.context.settings, False
        size, checksum = (self.arrival.size, self.arrival.checksum) if self.uri == self.arrival.uri else (None, None)
        try:
            with fetched(
                roots.admit(self.uri),
                roots,
                size=size,
                checksum=checksum,
                max_bytes=settings.read.max_file_bytes,
                area=settings.area.bounds if settings.area else None,
                on_bounds=self.bounds.extend,
            ) as path:
                came_whole = True
                return take(path, self.name)
        except OutsideAreaError:
            return Outcome(outside=True)
        except InputError as error:
            # A file that is cut off on its server gets another stamp when it is mended.
            may_pass = isinstance(error, UnavailableError) and not isinstance(error.__cause__, CutOffError)
            self.is_unusable = came_whole and error.name == self.name and not may_pass
            raise


def _take_first_usable(fetches: list[_Fetch], take: Take, receipts: Receipts, file: ReceiptId, cause: str) -> Outcome:
    """Take in the first of a granule's files that can be had and read, and write the receipt."""
    fetch, *others = fetches
    try:
        outcome = fetch.and_take(take)
    except InputError as error:
        if not others or error.name != fetch.name:  # the fault may be the reference's
            raise
        return _take_first_usable(others, take, receipts, file, error.cause)
    bounds = astuple(fetch.bounds[0]) if fetch.bounds else None
    receipts.put(file, _receipt_of(outcome, fetch.name).model_copy(update={"cause": cause, "bounds": bounds}))
    for uri in fetch.arrival.fallbacks or ():
        DeadLetters(receipts.volume).remove(INTAKE.name, without_secrets(uri))
    return outcome


def _receipt_of(outcome: Outcome, source: str) -> Receipt:
    products = [(product.kind.name, product.name) for product in (*outcome.made, *outcome.found)]
    return Receipt(fate="outside" if outcome.outside else "taken", products=products, source=source)


def _stored_forms(context: Context, uri: str) -> list[Product[GranuleFacts]]:
    """The store's granules that came from either form of a file: through another feed, or just before a crash."""
    catalog, start = context.catalog, time_in_name(_name_in(uri))
    found = (
        catalog.at(kind, entry.key)
        for kind in GRANULE_KINDS
        for entry in (catalog.entries(kind, start.date()) if start else ())
        if entry.name.startswith(f"{start:%Y%m%dT%H%M}")
    )
    granule = granule_in_name(_name_in(uri))
    return [each for each in found if each and granule_in_name(_name_in(each.facts.source)) == granule]


def _name_in(uri: str) -> str:
    return unquote(PurePosixPath(without_secrets(uri)).name)
