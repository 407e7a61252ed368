"""Fetch an arrival's file for the mask stage. A feed's file gets a receipt, and is never fetched again."""

from collections.abc import Callable
from pathlib import Path

from storage.errors import CutOffError, InputError, UnavailableError
from storage.inputs.fetch import OutsideAreaError, fetched
from storage.inputs.locations import without_secrets
from storage.store.products import PRODUCTS
from storage.store.receipts import Receipt, ReceiptId, Receipts
from streams.events.arrivals import Arrival
from streams.stages.context import Context, Outcome


def take_arrival(context: Context, arrival: Arrival, arrived_s: float, take: Callable[[Path], Outcome]) -> Outcome:
    """Bring an arrival's file to this host and `take` it in, unless it lies outside the area or has been dealt with."""
    file = ReceiptId.parse(arrival.receipt or "")
    if file is None:
        return _fetch_and_take(context, arrival, take)
    receipts, name = Receipts(context.volume, file.feed), without_secrets(arrival.uri)
    receipt = receipts.get(file)
    if receipt and receipt.fate != "failed":
        # The job that wrote it may have died before it announced its products.
        found = (context.catalog.get(PRODUCTS[kind], each) for kind, each in receipt.products if kind in PRODUCTS)
        return Outcome(found=list(filter(None, found)), outside=receipt.fate == "outside")
    if receipt and receipt.written_s > arrived_s:  # an arrival from after the failure is the user's `retry`
        raise InputError(name, receipt.cause)

    came_whole = False

    def take_whole(path: Path) -> Outcome:
        nonlocal came_whole
        came_whole = True
        return take(path)

    try:
        outcome = _fetch_and_take(context, arrival, take_whole)
    except InputError as error:
        # A file that is cut off on its server gets another stamp when it is mended.
        may_pass = isinstance(error, UnavailableError) and not isinstance(error.__cause__, CutOffError)
        if came_whole and error.name == name and not may_pass:
            receipts.put(file, Receipt(fate="failed", cause=error.cause))
            raise InputError(name, error.cause) from error
        receipts.wait(file, arrival.model_dump(exclude_none=True), str(error))
        raise
    products = [(product.kind.name, product.name) for product in (*outcome.made, *outcome.found)]
    receipts.put(file, Receipt(fate="outside" if outcome.outside else "taken", products=products))
    return outcome


def _fetch_and_take(context: Context, arrival: Arrival, take: Callable[[Path], Outcome]) -> Outcome:
    area = context.settings.area
    try:
        with fetched(
            context.roots.admit(arrival.uri),
            context.roots,
            size=arrival.size,
            checksum=arrival.checksum,
            max_bytes=context.settings.read.max_file_bytes,
            area=area.bounds if area else None,
        ) as path:
            return take(path)
    except OutsideAreaError:
        return Outcome(outside=True)
