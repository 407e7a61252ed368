"""The kinds of evidence, beyond its shape, that can confirm that a restored pixel or cell is sea."""

from collections.abc import Iterable
from enum import IntFlag

EVIDENCE = "restoral_evidence"
"""The layer that holds the bits of `Evidence`. It is 0 wherever no restoral was confirmed."""


class Evidence(IntFlag):
    """The kinds of evidence, as bits that may be combined."""

    BANDS = 1
    SECOND_RETRIEVAL = 2
    OTHER_LOOK = 4
    LAST_NIGHT = 8

    @property
    def label(self) -> str:
        """The name of one kind in products, events and metrics, such as "other_look"."""
        return str(self.name).lower()


GRANULE_EVIDENCE = (Evidence.BANDS, Evidence.SECOND_RETRIEVAL)
COMPOSITE_EVIDENCE = (Evidence.OTHER_LOOK, Evidence.LAST_NIGHT)
VERDICTS = ("confirmed", "refuted")

RestoralCounts = dict[str, dict[str, int]]
"""Counts of restorals, by the label of the evidence and then by verdict."""


def total_restorals(counts: Iterable[RestoralCounts], kinds: Iterable[Evidence]) -> RestoralCounts:
    """Add up counts. A kind of evidence that one of them lacks counts as zero there."""
    parts = list(counts)
    return {
        kind.label: {verdict: sum(part.get(kind.label, {}).get(verdict, 0) for part in parts) for verdict in VERDICTS}
        for kind in kinds
    }
