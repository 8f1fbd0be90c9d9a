"""The plan of one retraining: its snapshot, its settings, and the model that it continues from."""

import logging
import shutil
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.holding_back import held_back
from hastalipi.errors import DataError
from hastalipi.evaluation.seen import SEEN
from hastalipi.files import file_checksum
from hastalipi.reading.spelling.own_words import OWN_WORDS
from hastalipi.reading.spelling.speller import FILES, NGRAMS
from hastalipi.reading.text.words import CALIBRATION, QUANTIZED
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
_TO_ADAPT = {"sequence", "student", "detector", "recognizer", "words", "rest"}


class Plan(BaseModel, frozen=True):
    """What all the steps of one retraining agree on."""

    snapshot: str
    settings: Retraining
    """With every schedule as it is to be run."""
    parent: str | None = None
    parent_metrics: dict[str, Any] = {}
    """Of its networks."""
    inherited: dict[str, str] = {}
    """The parent's networks by name, their 8-bit "copies", and its other files under "rest", as steps' references."""
    kept: list[str] = []
    """The networks that their own steps leave as the parent has them, and "speller" if that is not built again."""
    adapting: bool = False
    """Whether the adapt step trains the readers instead."""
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
    groups["rest"] |= {name: folder / name for name in (NGRAMS, OWN_WORDS) if (folder / name).exists()}
    groups["copies"] = {path.name: path for path in sorted(folder.glob(f"*{QUANTIZED}.onnx"))}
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


def _is_little(settings: Retraining, materials: Materials) -> bool:
    """Whether there is so little to learn from that a parent is only adapted."""
    isolated = materials.references(*ISOLATED_KINDS)
    return not isolated and _word_count(materials, "train") < settings.adaptation.below_words


def resolved(settings: Retraining, warm: bool, materials: Materials) -> Retraining:
    """The settings with each schedule seeded by the round, and made gentler if training continues from a parent."""

    def schedule(given: Schedule, rate: float = 1) -> dict[str, Any]:
        rate = given.learning_rate * (rate if warm else 1)
        return given.model_dump() | {"seed": given.seed + settings.round, "learning_rate": rate}

    changed = settings.model_dump(exclude={"studies"})
    for reader in ("sequence", "word_reader", "student"):
        changed[reader]["schedule"] = schedule(getattr(settings, reader).schedule, settings.warm_rate)
    changed["word_detector"] = schedule(settings.word_detector, settings.warm_rate)
    changed["detector"]["fine_tuning"] = schedule(settings.detector.fine_tuning)
    changed["recognizer"]["fine_tuning"] = schedule(settings.recognizer.fine_tuning)
    changed["adaptation"]["schedule"] = schedule(settings.adaptation.schedule)
    if materials.snapshot.demo:  # It would add a third to the demo's time, and nothing to its result.
        changed["word_reader"]["schedule"]["epochs"] = 0
    return Retraining.model_validate(changed)


def _already_learnt(parent: Manifest, snapshot: str, settings: Retraining) -> list[str]:
    """The parts that a parent learnt from this snapshot with these settings, which raising `round` changes."""
    if parent.lineage.snapshot != snapshot or not parent.settings or parent.metrics.get("adapted"):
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
        name = DEMO if materials.snapshot.demo else settings.name
        if settings.warm_start == "auto":
            parent = None if name == DEMO else incumbent(name)
        else:
            parent = None if settings.warm_start == "none" else (settings.warm_start, fetch(settings.warm_start))
        inherited = _inherited(parent[1].folder) if parent else {}
        space.inputs.extend(inherited.values())
        chosen = resolved(settings, parent is not None, materials).model_copy(update={"name": name})
        adapting = inherited.keys() >= _TO_ADAPT and _is_little(settings, materials)
        if not all(_word_count(materials, split) for split in ("train", "validation")[: 1 if adapting else 2]):
            raise DataError(
                "Training needs labelled Bangla words, lines or pages, some to train on and some to validate with; "
                "add a set with at least two images."
            )
        if adapting:
            kept = [*NETWORKS, *["speller"] * (not materials.references("lexicon", "corpus"))]
        else:
            learnt = _already_learnt(parent[1].manifest, snapshot, chosen) if parent else []
            kept = [part for part in learnt if part in inherited or part == "speller"]
        how = "from scratch" if not parent else f"{'by adapting' if adapting else 'onward from'} {parent[0]}"
        log.info("Training %s %s", name, how)
        if kept and not adapting:
            log.info("It has learnt these from the same data and settings, and they are kept: %s", ", ".join(kept))
        return Plan(
            snapshot=snapshot,
            settings=chosen,
            parent=parent and parent[0],
            parent_metrics=parent[1].manifest.metrics.get("networks", {}) if parent else {},
            inherited=inherited,
            kept=kept,
            adapting=adapting,
            held_back=[] if adapting else _for_the_gate(materials),
        ).model_dump(mode="json")

    return steps().run("plan", 4, [snapshot], settings.model_dump(exclude={"studies"}), work)


def backbones(plan: str) -> list[str]:
    """The recognizer's backbones to train and choose from."""
    planned = load_plan(plan)
    return ["inherited"] if "recognizer" in planned.inherited else list(planned.settings.recognizer.backbones)
