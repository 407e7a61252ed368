"""The kinds of evidence, beyond its shape, that can confirm that a restored pixel or cell is sea."""

from enum import IntFlag

EVIDENCE = "restoral_evidence"
"""The layer that holds the bits of `Evidence`. It is 0 wherever no restoral was confirmed."""


class Evidence(IntFlag):
    BANDS = 1
    SECOND_RETRIEVAL = 2
    OTHER_LOOK = 4
    LAST_NIGHT = 8

    @property
    def label(self) -> str:
        """The name of one kind in products, events and metrics, such as "other_look"."""
        return str(self.name).lower()
