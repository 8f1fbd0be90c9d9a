"""The plan of one retraining: its snapshot, its settings, and the model that it continues from."""

import logging
import shutil
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hastalipi.datasets.holding_back import held_back
from hastalipi.errors import DataError
from hastalipi.evaluation.seen import SEEN
from hastalipi.files import file_checksum
from hastalipi.reading.spelling.speller import FILES, NGRAMS
from hastalipi.reading.words import CALIBRATION
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.registry.references import STARTER, STARTER_FOLDER, fetch
from hastalipi.registry.registry import Registry
from hastalipi.settings.training import Schedule
from hastalipi.settings.workflow import Retraining
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import NETWORK, chosen_settings, steps
from hastalipi_tasks.materials import Materials

log = logging.getLogger(__name__)

NETWORKS = ("sequence", "word_reader", "student", "detector", "recognizer", "words", "sheet")
DEMO = "demo"

_DECIDED_BY = {
    "sequence": ("sequence",),
    "word_reader": ("word_reader",),
    "student": ("sequence", "student"),
    "detector": ("detector",),
    "recognizer": ("recognizer",),
    "words": ("word_detector",),
    "speller": ("speller",),
}
_PASSES = 6  # Samples in an epoch of adaptation for each word. With many more, the few words are learnt by heart.


class Plan(BaseModel, frozen=True):
    """What all the steps of one retraining agree on."""

    snapshot: str
    settings: Retraining
    """With every schedule as it is to be run."""
    parent: str | None = None
    inherited: dict[str, str] = {}
    """The parent's networks by name, and its other files under "rest", each as a step's reference."""
    kept: list[str] = []
    """The parent's networks that are not trained, and "speller" if that is not built again."""
    adapting: bool = False
    held_back: list[str] = []
    """The digests of the training pages and lines that are kept for the gate."""
    alignment: str | None = None
    """Once the pages have been aligned."""

    def keeps(self, *parts: str) -> bool:
        """Whether all of some parts stay as the parent has them."""
        return set(parts) <= set(self.kept)

    def materials(self) -> Materials:
        """What the networks may learn from."""
        return Materials(self.snapshot, self.alignment, self.held_back)


def load_plan(reference: str) -> Plan:
    """The output of `make_plan`."""
    return Plan.model_validate(steps().summary(reference))


def incumbent(name: str) -> tuple[str, Bundle] | None:
    """The model in use under a name: its champion, or else `starter`. A demo has only its own champion."""
    if version := Registry(steps().store).current(name):
        return f"{name}@{version}", fetch(f"{name}@{version}")
    return (STARTER, fetch(STARTER)) if name != DEMO and STARTER_FOLDER.exists() else None


def inherit(name: str, files: dict[str, Path]) -> str:
    """Keep some of a parent's files as a step's output, addressed by their content."""

    def work(space: Workspace) -> Summary:
        for target, source in files.items():
            shutil.copyfile(source, space.folder / target)
        return {"name": "inherited"}

    checksums = {target: file_checksum(source) for target, source in files.items()}
    return steps().run("inherited", 1, [], checksums, work, label=f"inherit {name}")


def _inherited(folder: Path) -> dict[str, str]:
    groups = {name: {NETWORK: folder / f"{name}.onnx"} for name in NETWORKS}
    groups["rest"] = {name: folder / name for name in (*FILES, CALIBRATION, SEEN)}
    groups["rest"] |= {NGRAMS: folder / NGRAMS} if (folder / NGRAMS).exists() else {}
    return {
        name: inherit(name, files) for name, files in groups.items() if all(path.exists() for path in files.values())
    }


def _word_count(materials: Materials, split: str) -> int:
    """With the words that are still to be aligned."""
    return len(materials.words(split)) + sum(len(text.split()) for text in materials.transcripts(split))


def _for_the_gate(materials: Materials) -> list[str]:
    """The training pages and lines to hold back. None are needed if a set has the role of evaluation."""
    if materials.snapshot.named("words", "lines", "pages", role="evaluation"):
        return []
    taught = {writer for found in materials.sets("words") for writer in found.column("train", "writer")}
    return [
        digest
        for found in materials.sets("pages", "lines")
        for digest in held_back(found.column("train", "digest"), found.column("train", "writer"), taught)
    ]


def resolved(settings: Retraining, warm: bool, materials: Materials) -> Retraining:
    """The settings with each schedule seeded by the round, and made gentler if training continues from a parent."""
    words = _word_count(materials, "train") if warm else 0
    adapting = warm and words < settings.adaptation.below_words
    has_boxes = any(any(found.column("train", "boxes")) for found in materials.sets("words"))

    def schedule(given: Schedule, rate: float = 1, needed: bool = True) -> dict[str, Any]:
        chosen = settings.adaptation.schedule if adapting else given
        return chosen.model_dump() | {
            "samples": min(chosen.samples, _PASSES * words) if adapting else chosen.samples,
            "seed": chosen.seed + settings.round,
            "learning_rate": chosen.learning_rate * (rate if warm and not adapting else 1),
            "epochs": chosen.epochs if needed or not adapting else 0,
        }

    changed = settings.model_dump(exclude={"studies"})
    changed["sequence"]["schedule"] = schedule(settings.sequence.schedule, settings.warm_rate)
    changed["word_reader"]["schedule"] = schedule(settings.word_reader.schedule, settings.warm_rate)
    if materials.snapshot.demo:
        changed["word_reader"]["schedule"]["epochs"] = 0
    changed["student"]["schedule"] = schedule(settings.student.schedule, settings.warm_rate)
    changed["word_detector"] = schedule(settings.word_detector, settings.warm_rate, bool(materials.references("pages")))
    changed["detector"]["fine_tuning"] = schedule(settings.detector.fine_tuning, needed=has_boxes)
    changed["recognizer"]["fine_tuning"] = schedule(settings.recognizer.fine_tuning)
    if adapting:
        log.info("With only %d training words, the model is adapted and not retrained", words)
    return Retraining.model_validate(changed)


def _already_learnt(parent: Manifest, snapshot: str, settings: Retraining) -> list[str]:
    """The parts that a parent learnt from this very snapshot with these very settings. Raising `round` changes those."""
    if parent.lineage.snapshot != snapshot or not parent.settings:
        return []
    before = Retraining.model_validate(parent.settings)
    return [
        part
        for part, keys in _DECIDED_BY.items()
        if all(getattr(before, key) == getattr(settings, key) for key in ("synthesis", *keys))
    ]


def make_plan(snapshot: str, profile: str, config: dict[str, Any] | None) -> str:
    """Pin a retraining. The same snapshot and settings give the same plan, even after it has made a new champion."""
    materials = Materials(snapshot)
    settings = chosen_settings(profile, config, materials.snapshot.demo)

    def work(space: Workspace) -> Summary:
        if not _word_count(materials, "validation") or not _word_count(materials, "train"):
            raise DataError(
                "Training needs labelled Bangla words, lines or pages, some to train on and some to validate with; "
                "add a set with at least two images."
            )
        name = DEMO if materials.snapshot.demo else settings.name
        if settings.warm_start == "auto":
            parent = None if name == DEMO else incumbent(name)
        else:
            parent = None if settings.warm_start == "none" else (settings.warm_start, fetch(settings.warm_start))
        log.info("Training %s %s", name, f"onward from {parent[0]}" if parent else "from scratch")
        inherited = _inherited(parent[1].folder) if parent else {}
        space.inputs.extend(inherited.values())
        kept = _for_the_gate(materials)
        left = Materials(snapshot, held_back=kept)
        chosen = resolved(settings, parent is not None, left).model_copy(update={"name": name})
        learnt = _already_learnt(parent[1].manifest, snapshot, chosen) if parent else []
        return Plan(
            snapshot=snapshot,
            settings=chosen,
            kept=[part for part in learnt if part in inherited or part == "speller"],
            adapting=parent is not None and _word_count(left, "train") < settings.adaptation.below_words,
            held_back=kept,
            parent=parent and parent[0],
            inherited=inherited,
        ).model_dump(mode="json")

    return steps().run("plan", 3, [snapshot], settings.model_dump(exclude={"studies"}), work)


def backbones(plan: str) -> list[str]:
    """The recognizer's backbones to train and choose from."""
    planned = load_plan(plan)
    return ["inherited"] if "recognizer" in planned.inherited else list(planned.settings.recognizer.backbones)
