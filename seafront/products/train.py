"""Make a confidence model, granule by granule."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from processors.confidence.features import ZENITH
from processors.confidence.fitting import TooFewExamplesError, Training, train
from processors.confidence.labels import labels_of
from processors.confidence.model import BANDS
from processors.confidence.samples import Samples, sample_granule
from processors.confidence.skill import Skill, skill_of
from processors.geometry.bowtie import scan_order
from seafront.products.masked import restored
from seafront.settings.model import Settings
from storage.errors import InputError
from storage.maps.reliability import draw_reliability
from storage.models.model_file import write_model
from storage.readers.corrections import DrawnCorrection
from storage.readers.source import Source


class Trainer:
    """Gathers labelled samples from granules, and then fits a confidence model to them."""

    def __init__(self, corrections: Sequence[DrawnCorrection], settings: Settings) -> None:
        self._corrections, self._settings = corrections, settings
        self._samples: Samples | None = None
        self._names: dict[str, str] = {}
        self._corrected = dict.fromkeys((drawn.place for drawn in corrections), 0)
        self._simulated = False

    def add(self, source: Source) -> None:
        """Label and sample one swath, unless it has been added already."""
        if source.granule_id in self._names:
            return  # held out and fitted at once, it would flatter the model
        masking, parameters = restored(source, self._settings, layers=(*BANDS, ZENITH)), self._settings.training
        if masking.swath.sensor.microwave:
            raise InputError(source.name, "is from a microwave sensor, which sees through cloud")
        swath, file = masking.swath, Path(source.name)
        applicable = [
            drawn for drawn in self._corrections if drawn.applies_to((file.name, file.stem, source.granule_id))
        ]
        order = scan_order(swath)
        labels = labels_of(
            swath,
            masking.restoral.restored,
            order,
            [drawn.correction for drawn in applicable],
            parameters.confident_margin_px,
        )
        samples = sample_granule(swath, order, labels, len(self._names), parameters)
        self._samples = (self._samples or samples[:0]).merged(samples, parameters.max_samples)
        self._names[source.granule_id] = file.name
        self._simulated |= swath.origin.simulated
        for drawn, count in zip(applicable, labels.pixels_corrected, strict=True):
            self._corrected[drawn.place] += count

    def write(self, output: Path, diagram: Path, *, name: str) -> dict[str, Any]:
        """Fit and save the model and its reliability diagram, and return the held-out figures.

        `name` stands for the inputs in an error.
        """
        assert self._samples is not None
        try:
            training = train(self._samples, self._settings.training, simulated=self._simulated)
        except TooFewExamplesError as error:
            raise InputError(name, f"cannot be learnt from: {error}") from error
        skills = _skills(self._samples, training)
        figures = {
            daynight: {
                model: {key: getattr(skill, key) for key in ("pixels", "auc", "brier", "calibration_error")}
                for model, skill in models.items()
            }
            for daynight, models in skills.items()
        }
        provenance = self._settings.provenance(list(self._names.values()), "read", "first_mask", "spt", "training")
        write_model(output, training.model, provenance.attributes() | {"seafront_skill": json.dumps(figures)})
        draw_reliability(diagram, skills, caption=f"{len(self._names)} granule(s)" + "  ·  SIMULATED" * self._simulated)
        return {
            "granules": len(self._names),
            "experts": list(training.model.experts),
            "held_out": "parts of granules" if training.split_granules else "whole granules",
            "skill": figures,
            "corrected_pixels": sum(self._corrected.values()),
            "unused_corrections": [place for place, count in self._corrected.items() if not count],
        }

    @property
    def is_empty(self) -> bool:
        return not self._names


def _skills(samples: Samples, training: Training) -> dict[str, dict[str, Skill]]:
    """Each model's skill by night and by day. Restored pixels are left out: they have no label to judge by."""
    skills = {}
    for daynight, lit in (("night", samples.pixels.sun < 0), ("day", samples.pixels.sun >= 0)):
        among = lit & ~samples.restored
        found = {
            name: skill_of(scores[among], samples.clear[among], samples.weight[among])
            for name, scores in (("main", training.main), ("logistic", training.baseline))
        }
        if any(found.values()):
            skills[daynight] = {name: skill for name, skill in found.items() if skill}
    return skills
