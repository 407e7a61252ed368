"""Make the masked L2."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.confidence.features import ZENITH
from processors.evidence import EVIDENCE
from processors.geometry.tiles import CONFIDENCE
from processors.scene import Scene, Swath
from processors.spt.bands import EVIDENCE_LAYERS, Verdicts, judge_by_bands
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.pixel_counts import pixel_counts
from processors.spt.restore import Restoral, restore_clear_sky
from storage.errors import InputError
from storage.models.model_file import read_model
from storage.readers.file_source import FileSource
from storage.readers.reference import nearest_analysis, reference_for
from storage.readers.source import Source
from storage.store.facts import FirstMask, Masking, PixelCounts
from storage.store.status import DONE, Status
from storage.writers.masked import write_masked
from streams.config import Settings
from streams.jobs.confidence import scored
from streams.jobs.reference import reference_location


@dataclass(frozen=True)
class RestoredSwath:
    """A swath, and what the SST Pattern Test made of it."""

    swath: Swath
    """With the first mask, before restoral."""
    restoral: Restoral
    """Without the pixels that the `verdicts` refute."""
    verdicts: Verdicts
    first_mask: FirstMask
    reference_name: str
    status: Status


def mask_granule(source: FileSource, output: Path, settings: Settings) -> tuple[RestoredSwath, Masking]:
    """Restore and score a swath, and write the masked L2."""
    result, facts, images, attributes = masking_of(source, settings)
    write_masked(output, source, images, attributes)
    return result, facts


def masking_of(
    source: Source, settings: Settings
) -> tuple[RestoredSwath, Masking, dict[str, Mask | Field | Indices], dict[str, str]]:
    """Restore and score a swath. The last two results are the images and attributes that its masked L2 gains."""
    model = read_model(settings.model) if settings.model else None
    result = restored(source, settings, layers=(*model.bands, ZENITH) if model else ())
    swath, restoral = result.swath, result.restoral
    images: dict[str, Mask | Field | Indices] = {}
    confidence = vetoed_pixels = None
    if model:
        scores, confidence = scored(swath, model, settings.confidence)
        if scores is not None:
            vetoed = restoral.restored & (scores < settings.confidence.veto_below)
            images[CONFIDENCE], restoral = scores, replace(restoral, restored=restoral.restored & ~vetoed)
            vetoed_pixels = int(np.count_nonzero(vetoed))
    if source.has(CONFIDENCE) and CONFIDENCE not in images:  # an earlier run's
        images[CONFIDENCE] = np.full(swath.values.shape, np.nan, np.float32)
        confidence = confidence or Status("impossible", "no model was given")

    inputs = [Path(source.name).name, *([settings.model.name] if settings.model else [])]
    provenance = settings.provenance(inputs, "read", "first_mask", "spt", "confidence")
    verdicts = replace(result.verdicts, confirmed_by=result.verdicts.confirmed_by * restoral.restored)
    masks: dict[str, Mask | Field | Indices] = {
        "clear_sky": swath.usable | restoral.restored,
        "spt_restored": restoral.restored,
        "spt_ridge": restoral.ridges,
        "spt_refuted": verdicts.refuted_by != 0,
        EVIDENCE: verdicts.confirmed_by,
    }
    pixels = pixel_counts(swath, restoral.restored, restoral.deleted)
    facts = Masking(
        first_mask=result.first_mask,
        reference=result.reference_name,
        restoral=result.status,
        confidence=confidence,
        vetoed=vetoed_pixels,
        pixels={"day": PixelCounts(**pixels["day"]), "night": PixelCounts(**pixels["night"])},
        restorals=verdicts.counts(),
    )
    notes = {f"seafront_{name}": note for name, note in facts.as_dict().items() if isinstance(note, str)}
    return replace(result, restoral=restoral, verdicts=verdicts), facts, masks | images, provenance.attributes() | notes


def restored(source: Source, settings: Settings, *, layers: Iterable[str] = ()) -> RestoredSwath:
    """Read a swath with some further `layers`, give it a reference and a first mask, and restore what can be."""
    if source.quantity != "sst" or not source.is_swath:
        kind = "a grid" if source.quantity == "sst" else "chlorophyll"
        raise InputError(source.name, f"is {kind}; the SST Pattern Test needs an SST swath")
    scene = source.scene(remask=True, layers=layers)
    assert isinstance(scene, Swath)
    swath, reference_name = with_reference(scene, settings)
    swath = with_first_mask(swath, settings)
    status = _restoral_status(swath)
    if not status.is_done:
        restoral = Restoral.nothing(swath.values.shape)
    else:
        assert swath.reference is not None
        restoral = restore_clear_sky(swath, swath.reference, settings.spt)
    verdicts = judge_by_bands(
        _with_evidence(swath, source) if settings.spt.use_bands else swath, restoral.restored, settings.spt
    )
    restoral = replace(restoral, restored=restoral.restored & (verdicts.refuted_by == 0))
    whose_mask: FirstMask = "producer" if scene.clear is not None else "seafront" if swath.own_mask else "none"
    return RestoredSwath(swath, restoral, verdicts, whose_mask, reference_name, status)


def screened(scene: Scene, settings: Settings) -> Scene:
    """Give our own first mask to an SST swath that has none, or its cloud would pass for sea."""
    if isinstance(scene, Swath) and scene.quantity == "sst" and scene.clear is None:
        return with_first_mask(with_reference(scene, settings)[0], settings)
    return scene


def with_reference(swath: Swath, settings: Settings) -> tuple[Swath, str]:
    """Give a swath its reference SST, and name where that came from.

    It is the configured analysis, or else the granule's `dt_analysis`, or else the granule's own warmest water.
    """
    location = reference_location(settings, swath.origin.start)
    if location and (analysis := nearest_analysis(location, swath.origin.start)):
        reference = reference_for(swath, analysis)
        if (np.isfinite(reference) & np.isfinite(swath.values)).any():
            if swath.reference is not None:
                np.copyto(reference, swath.reference, where=np.isnan(reference))
            return replace(swath, reference=reference), analysis.path.name
        if location.is_file() and np.isfinite(swath.values).any():
            raise InputError(analysis.path, "does not cover this granule, so it cannot be its reference")
    if swath.reference is not None:
        return swath, "the producer's"
    return replace(swath, reference=reference_from_granule(swath, settings.first_mask)), "estimated from the granule"


def with_first_mask(swath: Swath, settings: Settings) -> Swath:
    """Give our own mask to an infrared swath that has a reference and no mask."""
    if swath.clear is not None or swath.sensor.microwave:
        return swath
    assert swath.reference is not None
    reference: Field = swath.reference
    uncovered = np.isnan(reference) & np.isfinite(swath.values)
    if uncovered.any():  # a regional analysis must not turn the rest of the swath to cloud
        reference = np.where(uncovered, reference_from_granule(swath, settings.first_mask), reference)
    return replace(swath, clear=first_mask(swath, reference, settings.first_mask), own_mask=True)


def _with_evidence(swath: Swath, source: Source) -> Swath:
    """Add the bands and any second retrieval. They are read only after the pattern test, which needs the memory."""
    # A retrieval cannot confirm itself.
    names = [name for name in EVIDENCE_LAYERS if source.has(name) and name not in (source.variable, *swath.layers)]
    return replace(swath, layers={**swath.layers, **{name: source.layer(name, source.extent) for name in names}})


def _restoral_status(swath: Swath) -> Status:
    if swath.sensor.microwave:
        return Status("impossible", "a microwave sensor sees through cloud")
    if (np.isfinite(swath.values) & ~swath.land_or_ice & ~swath.usable).any():
        return DONE
    return Status("impossible", "the granule holds no SST under cloud")
