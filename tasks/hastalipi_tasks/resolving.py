"""From the settings that a run asks for to the settings that it really trains with."""

import logging
import math
from pathlib import Path
from typing import Any

from hastalipi.reading.networks.network import Network
from hastalipi.settings.training import Schedule
from hastalipi.settings.workflow import Retraining
from hastalipi_tasks.materials import Materials

log = logging.getLogger(__name__)

_WORDS_ON_PAGE = 100  # What an untranscribed page is taken to hold, before it has been read.

# For each network, where its architecture and its input size stand in the settings.
_DESIGN_KEYS = {
    "sequence": ("architecture", "height"),
    "student": ("architecture", None),
    "detector": ("size", "height"),
    "recognizer": ("backbones", "size"),
}


def shortened(schedule: Schedule, most_samples: float) -> Schedule:
    """A schedule with only as many epochs as it takes to reach a number of samples, or with one shorter epoch."""
    samples = max(min(schedule.samples, math.ceil(most_samples)), 1)
    epochs = min(schedule.epochs, max(round(most_samples / samples), 1))
    return schedule.model_copy(update={"epochs": epochs, "samples": samples})


def with_parents_designs(settings: Retraining, parent: Path) -> tuple[Retraining, list[str]]:
    """The settings with the architectures and sizes of a parent's networks, and each setting that this overrules."""
    changed, overruled = settings.model_dump(exclude={"studies"}), []
    for name, keys in _DESIGN_KEYS.items():
        if not (path := parent / f"{name}.onnx").exists():
            continue
        card = Network(path).card
        architecture = (card.architecture,) if name == "recognizer" else card.architecture
        for key, value in zip(keys, (architecture, card.size), strict=True):
            if key and changed[name][key] != value:
                overruled.append(f"{name}.{key} is {_shown(value)}, not {_shown(changed[name][key])}")
                changed[name][key] = value
    changed["student"]["height"] = changed["sequence"]["height"]
    return Retraining.model_validate(changed), overruled


def _shown(value: object) -> str:
    return ", ".join(value) if isinstance(value, tuple) else str(value)


def resolved(settings: Retraining, warm: bool, materials: Materials) -> Retraining:
    """The settings with each schedule seeded by the round. After a parent, runs are gentler, shorter and averaged."""

    def schedule(given: Schedule, rate: float = 1) -> dict[str, Any]:
        rate = given.learning_rate * (rate if warm else 1)
        return given.model_dump() | {"seed": given.seed + settings.round, "learning_rate": rate}

    def cut(given: Schedule) -> Schedule:
        return shortened(given, settings.warm_length * given.epochs * given.samples) if warm and given.epochs else given

    changed, averaging = settings.model_dump(exclude={"studies"}), settings.averaging
    reader = cut(settings.sequence.schedule)
    if warm and averaging.most_passes:
        pages = min(materials.untranscribed_pages, settings.self_training.most_pages)
        reader = shortened(reader, averaging.most_passes * (materials.word_count("train") + _WORDS_ON_PAGE * pages))
    changed["sequence"]["schedule"] = schedule(reader, settings.warm_rate)
    changed["student"]["schedule"] = schedule(cut(settings.student.schedule), settings.warm_rate)
    changed["word_detector"] = schedule(settings.word_detector, settings.warm_rate)
    for name in ("detector", "recognizer"):
        changed[name]["fine_tuning"] = schedule(cut(getattr(settings, name).fine_tuning), settings.warm_rate)
    for name in ("adaptation", "self_training"):
        changed[name]["schedule"] = schedule(getattr(settings, name).schedule)
    # Runs that start from random weights go separate ways, and their mean reads nothing.
    if not warm:
        changed["averaging"]["seeds"] = 1
    # A cycle restarts the optimizer and forgets earlier errors, so it is only worth having between averages.
    cycles = min(averaging.cycles, reader.epochs) if changed["averaging"]["seeds"] > 1 else 1
    changed["averaging"]["cycles"] = max(cycles, 1)
    if settings.word_reader.schedule.epochs:
        log.warning("The settings under word_reader are ignored, because the line reader now reads words too")
    return Retraining.model_validate(changed)
