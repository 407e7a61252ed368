"""Choose which of a satellite's granules to ask for next, so that the orbit can rule out most of the others."""

from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile

from processors.geometry.footprint import Bounds
from processors.geometry.orbit import granules_that_miss
from storage.store.receipts import ReceiptId

_MOST_AT_ONCE = 50


def ruled_out(
    area: Bounds, starts_s: Mapping[ReceiptId, float], bounds: Mapping[ReceiptId, Bounds], *, more_to_come: bool
) -> set[ReceiptId]:
    """The granules, of those given newest first, that need no request. The `bounds` are from the others' headers.

    The oldest is always asked for, and so is the newest unless a later one will test the prediction.
    """
    unasked = [key for key in list(starts_s)[0 if more_to_come else 1 : -1] if key not in bounds]
    missing = granules_that_miss(
        area, map(starts_s.__getitem__, unasked), {starts_s[key]: bounds[key] for key in bounds}
    )
    return {key for key in unasked if starts_s[key] in missing}


def next_to_ask(granules: Sequence[ReceiptId], wanted: Sequence[ReceiptId], skipped: Collection[ReceiptId]) -> int:
    """How many of the `wanted` granules to ask for before looking at the orbit again. Both lists are newest first.

    It is one while the orbit rules granules out. It grows when none has been, so an odd feed is not slowed.
    """
    newer = granules[: granules.index(wanted[0])] if wanted else ()
    run = sum(1 for _ in takewhile(lambda key: key not in skipped, reversed(newer)))
    return min(max(1, run // 4), _MOST_AT_ONCE)
