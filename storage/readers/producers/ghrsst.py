"""GHRSST's cloud mask, which Seafront's own L3 files use too."""

from processors.arrays import Mask
from processors.flags import MICROWAVE_FLAG, NO_PRODUCER_MASK_MEANING, UNCONFIRMED_MEANING
from processors.kernels.strips import in_strips
from processors.quality import ACCEPTABLE_QUALITY, BEST_QUALITY
from storage.readers.images import Flags, Images
from storage.readers.options import ReadOptions
from storage.readers.producers.producer import Screening

_LOWERED = Flags("l2p_flags", meanings=(UNCONFIRMED_MEANING, NO_PRODUCER_MASK_MEANING))
_OWN_MASK = Flags("l2p_flags", meanings=(NO_PRODUCER_MASK_MEANING,))


def screen_by_quality_level(images: Images, name: str, options: ReadOptions) -> Screening:
    """Pass the pixels of `min_quality_level` or better, and those whose quality Seafront lowered itself."""
    quality = images.values(name)
    clear = in_strips(lambda strip: (strip >= options.min_quality_level) & (strip <= BEST_QUALITY), quality)
    if not images.bits(_LOWERED):
        return Screening(clear)
    # These cells had passed the screening of their input before they were lowered.
    clear |= images.flagged(_LOWERED) & in_strips(lambda strip: strip == ACCEPTABLE_QUALITY, quality)
    return Screening(clear, own_mask=bool(images.flagged(_OWN_MASK).any()))


def microwave_pixels(images: Images) -> Mask:
    """The pixels with the lowest bit of `l2p_flags`, unless the file gives that bit another meaning."""
    words = (
        [word for word, bits in images.meanings("l2p_flags").items() if bits == MICROWAVE_FLAG]
        if images.find("l2p_flags")
        else []
    )
    is_microwave = not words or any("MICROWAVE" in word or "MW" in word for word in words)
    return images.flagged(Flags("l2p_flags", bits=MICROWAVE_FLAG * is_microwave))
