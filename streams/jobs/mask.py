"""Make the masked L2."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from processors.arrays import Field, Indices, Mask
from processors.confidence.features import ZENITH
from processors.evidence import EVIDENCE
from processors.geometry.tiles import CONFIDENCE
from processors.scene import Scene, Swath
from processors.spt.bands import EVIDENCE_LAYERS, Verdicts, judge_by_bands
from processors.spt.census import pixel_counts
from processors.spt.first_mask import first_mask, reference_from_granule
from processors.spt.restore import Restoral, restore_clear_sky
from storage.errors import InputError
from storage.models.model_file import read_model
from storage.readers.reference import nearest_analysis, reference_for
from storage.readers.source import Source
from storage.writers.masked import write_masked
from streams.config import Settings
from streams.jobs.confidence import scored


@dataclass(frozen=True)
class Masking:
    swath: Swath
    """With the first mask, before restoral."""
    restoral: Restoral
    """Without the pixels that the `verdicts` refute."""
    verdicts: Verdicts
    facts: dict[str, Any]


def mask_granule(source: Source, output: Path, settings: Settings) -> Masking:
    model = read_model(settings.model) if settings.model else None
    masking = restored(source, settings, layers=(*model.bands, ZENITH) if model else ())
    swath, restoral, notes = masking.swath, masking.restoral, dict(masking.facts)
    images: dict[str, Mask | Field | Indices] = {}
    counts: dict[str, Any] = {}
    if model:
        scores, notes["confidence"] = scored(swath, model, settings.confidence)
        if scores is not None:
            vetoed = restoral.restored & (scores < settings.confidence.veto_below)
            images[CONFIDENCE], restoral = scores, replace(restoral, restored=restoral.restored & ~vetoed)
            counts["vetoed"] = int(np.count_nonzero(vetoed))
    if CONFIDENCE in source.images and CONFIDENCE not in images:  # an earlier run's
        images[CONFIDENCE] = np.full(swath.values.shape, np.nan, np.float32)
        notes.setdefault("confidence", "impossible: no model was given")

    inputs = [Path(source.name).name, *([settings.model.name] if settings.model else [])]
    provenance = settings.provenance(inputs, "read", "first_mask", "spt", "confidence")
    verdicts = replace(masking.verdicts, confirmed_by=masking.verdicts.confirmed_by * restoral.restored)
    masks: dict[str, Mask | Field | Indices] = {
        "clear_sky": swath.usable | restoral.restored,
        "spt_restored": restoral.restored,
        "spt_ridge": restoral.ridges,
        "spt_refuted": verdicts.refuted_by != 0,
        EVIDENCE: verdicts.confirmed_by,
    }
    write_masked(
        output,
        source,
        masks | images,
        provenance.attributes() | {f"seafront_{name}": note for name, note in notes.items()},
    )
    counts |= {"pixels": pixel_counts(swath, restoral.restored, restoral.deleted), "restorals": verdicts.counts()}
    return Masking(swath, restoral, verdicts, notes | counts)


def restored(source: Source, settings: Settings, *, layers: Iterable[str] = ()) -> Masking:
    if source.quantity != "sst" or not source.frame.is_swath:
        kind = "a grid" if source.quantity == "sst" else "chlorophyll"
        raise InputError(source.name, f"is {kind}; the SST Pattern Test needs an SST swath")
    # A retrieval cannot confirm itself.
    evidence = [name for name in EVIDENCE_LAYERS if name != source.field.name.lower() and settings.spt.use_bands]
    scene = source.scene(remask=True, layers={*layers, *evidence})
    assert isinstance(scene, Swath)
    swath, reference_name = with_reference(scene, settings)
    swath = with_first_mask(swath, settings)
    obstacle = _why_nothing_can_be_restored(swath)
    if obstacle:
        restoral = Restoral.nothing(swath.values.shape)
    else:
        assert swath.reference is not None
        restoral = restore_clear_sky(swath, swath.reference, settings.spt)
    verdicts = judge_by_bands(swath, restoral.restored, settings.spt)
    restoral = replace(restoral, restored=restoral.restored & (verdicts.refuted_by == 0))
    notes = {
        "first_mask": "producer" if scene.clear is not None else "none" if swath.sensor.microwave else "seafront",
        "reference": reference_name,
        "restoral": obstacle or "done",
    }
    return Masking(swath, restoral, verdicts, notes)


def screened(scene: Scene, settings: Settings) -> Scene:
    """For a swath that skipped the mask stage: without any mask, cloud would pass for sea."""
    if isinstance(scene, Swath) and scene.quantity == "sst" and scene.clear is None:
        return with_first_mask(with_reference(scene, settings)[0], settings)
    return scene


def with_reference(swath: Swath, settings: Settings) -> tuple[Swath, str]:
    """From the configured analysis, else the granule's `dt_analysis`, else the granule's own warmest water."""
    if settings.reference and (analysis := nearest_analysis(settings.reference, swath.origin.start)):
        reference = reference_for(swath, analysis)
        if (np.isfinite(reference) & np.isfinite(swath.values)).any():
            if swath.reference is not None:
                np.copyto(reference, swath.reference, where=np.isnan(reference))
            return replace(swath, reference=reference), analysis.path.name
        if settings.reference.is_file() and np.isfinite(swath.values).any():
            raise InputError(analysis.path, "does not cover this granule, so it cannot be its reference")
    if swath.reference is not None:
        return swath, "the producer's"
    return replace(swath, reference=reference_from_granule(swath, settings.first_mask)), "estimated from the granule"


def with_first_mask(swath: Swath, settings: Settings) -> Swath:
    if swath.clear is not None or swath.sensor.microwave:
        return swath
    assert swath.reference is not None
    reference: Field = swath.reference
    uncovered = np.isnan(reference) & np.isfinite(swath.values)
    if uncovered.any():  # a regional analysis must not turn the rest of the swath to cloud
        reference = np.where(uncovered, reference_from_granule(swath, settings.first_mask), reference)
    return replace(swath, clear=first_mask(swath, reference, settings.first_mask), own_mask=True)


def _why_nothing_can_be_restored(swath: Swath) -> str | None:
    if swath.sensor.microwave:
        return "impossible: a microwave sensor sees through cloud"
    if (np.isfinite(swath.values) & ~swath.land_or_ice & ~swath.usable).any():
        return None
    return "impossible: the granule holds no SST under cloud"
