"""Make the masked L2."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.confidence.features import ZENITH
from processors.evidence import EVIDENCE
from processors.geometry.tiles import CONFIDENCE
from processors.scene import Scene, Swath
from processors.spt.bands import EVIDENCE_LAYERS, BandVerdicts, judge_by_bands
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.pixel_counts import pixel_counts
from processors.spt.restore import Restoral, restore_clear_sky
from seafront.products.confidence import scored
from seafront.products.reference import reference_location
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.models.model_file import read_model
from storage.netcdf.steps import joining_steps
from storage.readers.cutouts import Cutout
from storage.readers.file_source import MASKED_VARIABLE, FileSource
from storage.readers.granules import granules_in
from storage.readers.pasting import Pasted
from storage.readers.reference import MAX_AGE, Analysis, nearest_analysis, reference_at
from storage.readers.source import Source
from storage.readers.timing import coverage_of
from storage.store.facts import FirstMask, Masking, PixelCounts
from storage.store.status import DONE, Status
from storage.writers.masked import writing_masked

# Some 400 km, from which a block of a full disc sees the fronts and the clear sea beyond its seam.
_DISC_HALO_ROWS = 192


@dataclass(frozen=True)
class RestoredSwath:
    """A swath, and what the SST Pattern Test made of it."""

    swath: Swath
    """With the first mask, before restoral."""
    restoral: Restoral
    """Without the pixels that the `verdicts` refute, and with those that they clear."""
    verdicts: BandVerdicts
    first_mask: FirstMask
    reference_name: str
    status: Status


def mask_granule(
    source: FileSource, output: Path, settings: Settings, more_attributes: dict[str, str] | None = None
) -> tuple[RestoredSwath, Masking]:
    """Restore and score a swath, and write the masked L2. Of many times, the last is returned, and all are counted."""
    steps: list[Masking] = []
    with joining_steps(output, source.layout.step_dimension or "", coverage_of(source.origins())) as next_path:
        for granule in granules_in(source) if source.is_swath else [source]:
            with writing_masked(output if granule is source else next_path(), granule) as add:
                result, facts, images, attributes = masking_of(granule, settings)
                add(images, attributes | (more_attributes or {}))
            steps.append(facts)
    return result, reduce(_added, steps)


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
    notes |= source.noted() | {MASKED_VARIABLE: source.variable}
    return replace(result, restoral=restoral, verdicts=verdicts), facts, masks | images, provenance.attributes() | notes


def restored(source: Source, settings: Settings, *, layers: Iterable[str] = ()) -> RestoredSwath:
    """Read a swath with some further `layers`, give it a reference and a first mask, and restore what can be."""
    if source.quantity != "sst" or not source.is_swath:
        kind = "a grid" if source.quantity == "sst" else "chlorophyll"
        raise InputError(source.name, f"is {kind}; the SST Pattern Test needs an SST swath")
    if source.steps > 1:
        raise InputError(source.name, f"holds {source.steps} times; the SST Pattern Test takes one at a time")
    blocks = list(source.blocks(halo=_DISC_HALO_ROWS))
    if len(blocks) == 1:
        return _restored_part(source, source.extent, settings, layers)
    swath, restoral, verdicts = (
        Pasted[Swath](source.shape),
        Pasted[Restoral](source.shape),
        Pasted[BandVerdicts](source.shape),
    )
    outcomes = []
    for block in blocks:
        part = _restored_part(source, block.cutout, settings, ())
        swath.paste(part.swath, block, skipping=("lat", "lon"))
        restoral.paste(part.restoral, block)
        verdicts.paste(part.verdicts, block)
        outcomes.append((part.first_mask, part.reference_name, part.status))
        del part
    lat, lon = source.positions(source.extent)
    carried = {name: source.layer(name, source.extent) for name in layers if source.has(name)}
    middle = sorted(outcomes, key=lambda outcome: not outcome[2].is_done)[
        sum(each[2].is_done for each in outcomes) // 2
    ]
    return RestoredSwath(swath.whole(lat=lat, lon=lon, layers=carried), restoral.whole(), verdicts.whole(), *middle)


def _restored_part(source: Source, cutout: Cutout, settings: Settings, layers: Iterable[str]) -> RestoredSwath:
    scene = source.scene(cutout, remask=True)
    assert isinstance(scene, Swath)
    swath, reference_name = with_reference(scene, settings, source.notes)
    swath = with_first_mask(swath, settings)
    status = _restoral_status(swath)
    if not status.is_done:
        restoral = Restoral.nothing(swath.values.shape)
    else:
        assert swath.reference is not None
        restoral = restore_clear_sky(swath, swath.reference, settings.spt)
    # Layers are read only after the pattern test, which needs the memory. A retrieval cannot confirm itself.
    swath = _with_layers(swath, source, cutout, layers)
    evidence = [name for name in EVIDENCE_LAYERS if settings.spt.use_bands and name != source.variable]
    with_bands = _with_layers(swath, source, cutout, evidence)
    verdicts = judge_by_bands(with_bands, restoral, settings.spt)
    restoral = replace(restoral, restored=verdicts.applied_to(restoral.restored), order=None)
    whose_mask: FirstMask = "producer" if scene.clear is not None else "seafront" if swath.own_mask else "none"
    return RestoredSwath(swath, restoral, verdicts, whose_mask, reference_name, status)


def screened(scene: Scene, settings: Settings, notes: dict[str, str] | None = None) -> Scene:
    """Give our own first mask to an SST swath that has none, or its cloud would pass for sea."""
    if isinstance(scene, Swath) and scene.quantity == "sst" and scene.clear is None:
        return with_first_mask(with_reference(scene, settings, {} if notes is None else notes)[0], settings)
    return scene


def analysis_for(time: datetime, location: Path, notes: dict[str, str]) -> Analysis | None:
    """The analysis for a time. If a folder has none that is recent, the `notes` say so."""
    if (analysis := nearest_analysis(location, time)) is None:
        stale = f"has no analysis within {MAX_AGE.days} days of {time:%Y-%m-%d}"
        notes["reference"] = f"the reference {location} {stale}, so the granule's own is used"
    return analysis


def with_reference(swath: Swath, settings: Settings, notes: dict[str, str]) -> tuple[Swath, str]:
    """Give a swath its reference SST, and name where that came from.

    It is the configured analysis, or else the granule's `dt_analysis`, or else the granule's own warmest water.
    The `notes` say why, if one is configured and is not used.
    """
    location = reference_location(settings, swath.origin.start)
    if location and (analysis := analysis_for(swath.origin.start, location, notes)):
        reference = reference_at(swath.lat, swath.lon, analysis)
        if (np.isfinite(reference) & np.isfinite(swath.values)).any():
            if swath.reference is not None:
                np.copyto(reference, swath.reference, where=np.isnan(reference))
            return replace(swath, reference=reference), analysis.path.name
        if np.isfinite(swath.values).any():
            # A full disc comes here in blocks, of which a regional analysis covers only some.
            if location.is_file() and not swath.sensor.geostationary:
                raise InputError(analysis.path, "does not cover this granule, so it cannot be its reference")
            notes["reference"] = f"the reference {analysis.path} does not cover all of it, so the granule's own is used"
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


def _added(earlier: Masking, later: Masking) -> Masking:
    """Add up the facts of two time steps of one file."""

    def total(one: Any, other: Any) -> Any:
        if isinstance(one, dict):
            return {name: total(value, other[name]) for name, value in one.items()}
        return one + other if isinstance(one, int) and isinstance(other, int) else other

    counts = total(
        *({name: each.as_dict().get(name) for name in ("pixels", "restorals", "vetoed")} for each in (earlier, later))
    )
    return Masking(**(earlier if earlier.restoral.is_done else later).as_dict() | counts)


def _with_layers(swath: Swath, source: Source, cutout: Cutout, wanted: Iterable[str]) -> Swath:
    names = [name for name in wanted if source.has(name) and name not in swath.layers]
    return replace(swath, layers={**swath.layers, **{name: source.layer(name, cutout) for name in names}})


def _restoral_status(swath: Swath) -> Status:
    if swath.sensor.microwave:
        return Status("impossible", "a microwave sensor sees through cloud")
    if (np.isfinite(swath.values) & ~swath.land_or_ice & ~swath.usable).any():
        return DONE
    return Status("impossible", "the granule holds no SST under cloud")
