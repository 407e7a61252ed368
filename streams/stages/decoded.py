"""Decode a swath once on each host: the mask stage hands its arrays to the later stages that this host runs."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from processors.spt.bands import EVIDENCE_LAYERS
from storage.netcdf.variables import MASK_VARIABLES
from storage.readers.file_source import FileSource
from storage.readers.handover import HandoverWriter
from storage.store.catalog import AnyProduct
from streams.events.announcements import announcement_in
from streams.events.messages import product_messages
from streams.stages.context import Context

# A smaller swath is decoded in a few hundredths of a second.
WORTHWHILE_PIXELS = 1_000_000


@contextmanager
def handing_on(context: Context, source: FileSource) -> Iterator[Callable[[AnyProduct], None]]:
    """Keep what is decoded of a source, and yield a function that leaves it for the stages that take its product."""
    stages = [stage for stage in context.settings.running_stages if not stage.takes_arrivals]
    is_worthwhile = stages and source.is_swath and source.shape[0] * source.shape[1] >= WORTHWHILE_PIXELS

    def leave(product: AnyProduct) -> None:
        asset, [message] = product.assets["data"], product_messages(product, context.volume.uri, 0)
        for stage in stages:
            if stage.acts_on(announcement_in(message)):
                handover.leave_for(stage.name, asset.sha256, low_priority=stage.in_background)

    with closing(HandoverWriter(context.settings.jobs.scratch_mb * 10**6 if is_worthwhile else 0)) as handover:
        # No later stage reads the bands, and masking replaces any masks that the input has from Seafront.
        source.hand_over_to(handover, skipping={*EVIDENCE_LAYERS, *MASK_VARIABLES})
        yield leave
