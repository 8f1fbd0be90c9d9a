"""The plan of one retraining: its snapshot, its settings, and the model that it continues from."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.holding_back import held_back
from hastalipi.errors import DataError
from hastalipi.evaluation.seen import SEEN
from hastalipi.files import file_checksum
from hastalipi.reading.language.language_model import FILES, NGRAMS
from hastalipi.reading.language.own_words import OWN_WORDS
from hastalipi.reading.model import CALIBRATION, QUANTIZED
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.registry.references import STARTER, STARTER_FOLDER, fetch
from hastalipi.registry.registry import Registry
from hastalipi.settings.workflow import Retraining
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import NETWORK, chosen_settings, steps
from hastalipi_tasks.materials import Materials
from hastalipi_tasks.resolving import resolved, with_parents_designs
from hastalipi_tasks.versions import STEP_VERSIONS, part_versions

log = logging.getLogger(__name__)

NETWORKS = ("sequence", "student", "detector", "recognizer", "words", "sheet", "ink")
DEMO = "demo"

_DECIDED_BY = {
    "sequence": ("sequence", "averaging", "self_training"),
    "student": ("sequence", "averaging", "self_training", "student"),
    "detector": ("detector",),
    "recognizer": ("recognizer",),
    "words": ("word_detector",),
    "speller": ("speller",),
}
_LEAST_TEST_ROWS = 5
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
    """Whether the adapt step tunes the line reader on the little labelled writing that there is."""
    self_training: bool = False
    """Whether the line reader is tuned on untranscribed pages alone, before any adaptation.

    In a full training those pages are one more source of lines, and this is False.
    """
    versions: dict[str, dict[str, int]] = {}
    """For each part, the code versions of the steps that make it."""
    held_back: list[str] = []
    """The digests of the training pages and lines that are kept for the gate."""
    alignment: str | None = None
    """Once the pages have been aligned."""

    def keeps(self, *parts: str) -> bool:
        """Whether all of some parts stay as the parent has them."""
        return set(parts) <= set(self.kept)

    @property
    def tunes_only(self) -> bool:
        """Whether only the line reader is tuned, and the other networks stay the parent's."""
        return self.adapting or self.self_training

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
    groups["copies"] = {path.name: path for name in NETWORKS if (path := folder / f"{name}{QUANTIZED}.onnx").exists()}
    return {
        name: inherit(name, files) for name, files in groups.items() if all(path.exists() for path in files.values())
    }


@contextmanager
def parent_folder(planned: Plan) -> Iterator[Path]:
    """A temporary folder with links to what a plan inherited, under the names that a bundle has."""
    done = steps()
    with TemporaryDirectory() as folder:
        for part, reference in planned.inherited.items():
            for name in done.record(reference).checksums:
                Path(folder, f"{part}.onnx" if name == NETWORK else name).symlink_to(done.file(reference, name))
        yield Path(folder)


def _for_the_gate(materials: Materials) -> list[str]:
    """The training pages and lines to hold back, of the sets that have no test split to be judged by.

    None are needed if a set has the role of evaluation.
    """
    if materials.snapshot.named("words", "lines", "pages", role="evaluation"):
        return []
    taught = {writer for found in materials.sets("words") for writer in found.column("train", "writer")}
    sets = materials.snapshot.named("pages", "lines").values()
    return [
        digest
        for found in (materials.open(info.reference) for info in sets if info.splits.get("test", 0) < _LEAST_TEST_ROWS)
        for digest in held_back(found.column("train", "digest"), found.column("train", "writer"), taught)
    ]


def _is_little(settings: Retraining, materials: Materials) -> bool:
    """Whether there is so little labelled writing that a parent is only tuned."""
    words = materials.word_count("train")
    if not words:
        return bool(materials.untranscribed_pages)
    return not materials.references(*ISOLATED_KINDS) and words < settings.adaptation.below_words


def _already_learnt(parent: Manifest, snapshot: str, settings: Retraining) -> list[str]:
    """The parts that a parent learnt from this snapshot with this code and these settings, which `round` changes."""
    if parent.lineage.snapshot != snapshot or not parent.settings or parent.metrics.get("adapted"):
        return []
    before, versions = Retraining.model_validate(parent.settings), parent.metrics.get("step_versions", {})
    return [
        part
        for part, keys in _DECIDED_BY.items()
        if versions.get(part) == part_versions()[part]
        and all(getattr(before, key) == getattr(settings, key) for key in ("synthesis", *keys))
    ]


def _parent(settings: Retraining, name: str) -> tuple[str, Bundle] | None:
    if settings.warm_start == "auto":
        return None if name == DEMO else incumbent(name)
    return None if settings.warm_start == "none" else (settings.warm_start, fetch(settings.warm_start))


def _tuning(plan: Plan, materials: Materials) -> Plan:
    """The plan for a parent and little labelled writing: self-training, adaptation, or one after the other."""
    self_training = bool(materials.untranscribed_pages)
    kept = [name for name in NETWORKS if name != "sequence" or not self_training]
    kept += ["speller"] * (not materials.references("lexicon", "corpus"))
    adapting = bool(materials.word_count("train"))
    how = " and ".join(["self-training"] * self_training + ["adapting"] * adapting)
    log.info("Training %s by %s %s", plan.settings.name, how, plan.parent)
    return plan.model_copy(update={"kept": kept, "adapting": adapting, "self_training": self_training})


def _full_training(plan: Plan, materials: Materials, parent: Manifest | None) -> Plan:
    """The plan that trains every part, but for those that the parent has learnt already."""
    if not (materials.word_count("train") and materials.word_count("validation")):
        if materials.untranscribed_pages and not materials.word_count("train"):
            raise DataError(
                "Untranscribed pages alone can only improve a model that reads already; "
                "set warm_start to auto, or add labelled writing."
            )
        raise DataError(
            "Training needs labelled Bangla words, lines or pages, some to train on and some to validate with; "
            "add a set with at least two images."
        )
    learnt = _already_learnt(parent, plan.snapshot, plan.settings) if parent else []
    kept = [part for part in learnt if part in plan.inherited or part == "speller"]
    log.info("Training %s %s", plan.settings.name, f"onward from {plan.parent}" if parent else "from scratch")
    if kept:
        log.info("It has learnt these from the same data and settings, and they are kept: %s", ", ".join(kept))
    asked = [part for part in plan.settings.keep if ("rest" if part == "speller" else part) in plan.inherited]
    # A part that was only asked to be kept has not learnt this snapshot, so a later run must not take it for learnt.
    versions = {part: each for part, each in plan.versions.items() if part in kept or part not in asked}
    changes = {"kept": sorted({*kept, *asked}), "versions": versions, "held_back": _for_the_gate(materials)}
    return plan.model_copy(update=changes)


def make_plan(snapshot: str, profile: str, config: dict[str, Any] | None) -> str:
    """Pin a retraining. The same snapshot and settings give the same plan, even after it has made a new champion."""
    materials = Materials(snapshot)
    settings = chosen_settings(profile, config, materials.snapshot.demo)

    def work(space: Workspace) -> Summary:
        name = DEMO if materials.snapshot.demo else settings.name
        parent = _parent(settings, name)
        inherited = _inherited(parent[1].folder) if parent else {}
        space.inputs.extend(inherited.values())
        chosen = resolved(settings, parent is not None, materials).model_copy(update={"name": name})
        if parent:
            chosen, overruled = with_parents_designs(chosen, parent[1].folder)
            if overruled:
                log.warning(
                    "A warm start keeps the designs of %s, so %s. Set warm_start: none to train other designs",
                    parent[0],
                    "; ".join(overruled),
                )
        plan = Plan(
            snapshot=snapshot,
            settings=chosen,
            parent=parent and parent[0],
            parent_metrics=parent[1].manifest.metrics.get("networks", {}) if parent else {},
            inherited=inherited,
            versions=part_versions(),
        )
        if inherited.keys() >= _TO_ADAPT and _is_little(settings, materials):
            return _tuning(plan, materials).model_dump(mode="json")
        return _full_training(plan, materials, parent[1].manifest if parent else None).model_dump(mode="json")

    return steps().run("plan", 5, [snapshot], [settings.model_dump(exclude={"studies"}), STEP_VERSIONS], work)


def backbones(plan: str) -> list[str]:
    """The recognizer's backbones to train and choose from."""
    planned = load_plan(plan)
    return ["inherited"] if "recognizer" in planned.inherited else list(planned.settings.recognizer.backbones)
