"""Isolated characters: AKHCRNet beside the compact backbone. The best is registered as ``characters``."""

from pathlib import Path

import numpy as np
import torch
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from hastalipi.errors import DataError
from hastalipi.evaluation import figures
from hastalipi.imaging.ink import resized
from hastalipi.imaging.prepare import for_recognizer
from hastalipi.models.classifier import Classifier, Committee
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.reading.cards import NetworkCard
from hastalipi.reading.network import Network
from hastalipi.registry.bundle import Lineage, Manifest, described
from hastalipi.registry.references import STARTER, fetch
from hastalipi.registry.registry import Registry
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.drawing import drawn_from, mixed, sampled
from hastalipi.synthesis.noise import other_pen
from hastalipi.synthesis.word import Random, Word
from hastalipi.training.checkpoints import Epoch, History
from hastalipi.training.classifier import ClassifierObjective
from hastalipi.training.loop import Objective, train
from hastalipi_tasks.choose import choose_best
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import Materials
from hastalipi_tasks.plan import inherit
from hastalipi_tasks.studies.trial import Figures, Findings, Study, cost

_AKHCRNET, _COMMITTEE, _FROM_STARTER = "akhcrnet", "committee", ("pretrained", "enlarged", "doubled")
_SIZES = {_AKHCRNET: 32, "compact": 48, "pretrained": 48, "enlarged": 64, "doubled": 96}


def trials(study: Study) -> list[str]:
    """The networks that are compared."""
    if not any("test" in info.splits for info in study.materials.snapshot.named("characters").values()):
        raise DataError(
            "The characters study needs a set of the kind characters with a test split, such as BanglaLekha."
        )
    return list(_SIZES)


def _trained(reference: str) -> tuple[Classifier, NetworkCard]:
    card = read_card(network_file(reference))
    network = Classifier(card.architecture, card.classes)
    load_weights(network, network_file(reference))
    return network, card


def _varied(character: Word, zoom: float, rng: Random) -> Word:
    """Distorted before it is fitted into its square, so that no dot or headline is pushed over the edge."""
    if rng.random() < 0.15:
        return character
    zoomed = resized(character.ink, *(round(side * zoom) for side in character.ink.shape[::-1]))
    ink = distorted(Word(zoomed, character.text), rng, rng.uniform(0.4, 1.3)).ink
    return Word(other_pen(ink, rng) if rng.random() < 0.3 else ink, character.text)


def _objective(network: Classifier, card: NetworkCard, training: list[Word], validation: list[Word]) -> Objective:
    draw = mixed((1, drawn_from(training)))
    if card.architecture == _AKHCRNET:  # The paper augments and smooths nothing.
        return ClassifierObjective(network, card, draw, validation, jitter=0, smoothing=0)
    zoom = card.size / _SIZES["compact"]  # Enlarging after the distortion would enlarge its blur.
    return ClassifierObjective(network, card, lambda rng: _varied(draw(rng), zoom, rng), validation, jitter=0)


def _validation(materials: Materials, schedule: Schedule) -> list[Word]:
    """Measuring must not take longer than a short schedule's training."""
    return sampled(materials.images("validation", "characters"), max(schedule.samples // 6, 100))


def _measured(name: str, history: History, path: Path, materials: Materials, schedule: Schedule) -> Summary:
    """An exported network's readings of the test writers' characters."""
    test = sampled(materials.images("test", "characters"), max(schedule.samples * schedule.epochs // 2, 300))
    network = Network(path)
    names = network.card.classes["character"]
    truth = network.card.class_numbers([each.text for each in test])[:, 0]
    read = network.classify([each.ink for each in test])[0][:, 0]
    precision, recall, f1, _ = precision_recall_fscore_support(truth, read, labels=range(len(names)), zero_division=0)
    by_class = {"precision": precision, "recall": recall, "f1": f1}
    return {
        "name": name,
        "history": history.model_dump(),
        "row": {
            "network": name,
            "test_images": len(test),
            "accuracy": (truth == read).mean(),
            **{score: values.mean() for score, values in by_class.items()},
            **cost(path, [for_recognizer(each.ink, network.card.size) for each in test[:200]]),
        },
        "classes": [
            {"class": number, "character": character, **{score: values[number] for score, values in by_class.items()}}
            for number, character in enumerate(names)
        ],
        "confusion": confusion_matrix(truth, read, labels=range(len(names))).tolist(),
    }


def run(study: Study, trial: str) -> str:
    """Train and measure one network."""
    materials, schedule = study.materials, getattr(study.settings.studies.characters, trial)
    size, parent = _SIZES[trial], None
    if trial in _FROM_STARTER:
        parent = inherit("recognizer", {NETWORK: fetch(STARTER).folder / "recognizer.onnx"})

    def work(space: Workspace) -> Summary:
        characters = materials.images("train", "characters")
        names = sorted({each.text for each in characters})
        card = NetworkCard(architecture="compact" if parent else trial, size=size, classes={"character": tuple(names)})
        torch.manual_seed(schedule.seed)
        network = Classifier(card.architecture, card.classes)
        if parent:
            network.backbone = _trained(parent)[0].backbone
        objective = _objective(network, card, characters, _validation(materials, schedule))
        history = train(trial, objective, schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        return _measured(trial, history, space.folder / NETWORK, materials, schedule)

    inputs = [*materials.references("characters"), *filter(None, [parent])]
    return steps().run("characters", 2, inputs, [trial, schedule], work, label=trial)


def _committee(study: Study, references: list[str]) -> str:
    """Trained networks as one, measured on the same characters as ``enlarged``."""
    materials, schedule = study.materials, study.settings.studies.characters.enlarged

    def work(space: Workspace) -> Summary:
        members = [_trained(reference) for reference in references]
        card = NetworkCard(architecture=_COMMITTEE, size=max(_SIZES.values()), classes=members[0][1].classes)
        save_network(Committee([(member, own.size) for member, own in members]), card, space.folder / NETWORK)
        error = 1 - _accuracy(space.folder / NETWORK, _validation(materials, schedule))
        history = History(epochs=[Epoch(number=0, metrics={"error": error})])
        return _measured(_COMMITTEE, history, space.folder / NETWORK, materials, schedule)

    return steps().run("characters", 2, references, _COMMITTEE, work, label=_COMMITTEE)


def _accuracy(path: Path, characters: list[Word]) -> float:
    network = Network(path)
    read, _ = network.classify([each.ink for each in characters])
    return float((read == network.card.class_numbers([each.text for each in characters])).mean())


def _register(study: Study, best: str) -> str:
    """Register a network, and promote it if it beats the champion on validation writers."""
    done = steps()
    registry, summary, files = Registry(done.store), done.summary(best), {"classifier.onnx": network_file(best)}
    validation = sampled(study.materials.images("validation", "characters"), 3000)
    lineage = Lineage(
        run=best,
        snapshot=study.snapshot,
        steps={each: done.record(each).seconds for each in done.lineage(best, study.snapshot)},
    )
    settings = study.settings.studies.characters.model_dump(mode="json")
    manifest = registry.register(
        Manifest(
            name="characters",
            files=described(files),
            metrics={"test": summary["row"]},
            settings=settings,
            lineage=lineage,
        ),
        files,
    )
    champion, own = registry.current("characters"), _accuracy(network_file(best), validation)
    if not champion or own > _accuracy(fetch(f"characters@{champion}").folder / "classifier.onnx", validation):
        registry.promote("characters", manifest.version, f"validation accuracy {own:.2%}", replacing=champion or 0)
    return manifest.reference


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Each network's figures, overall and by class. The compact ones are also measured together."""
    compact = [reference for reference in references if steps().summary(reference)["name"] != _AKHCRNET]
    references = [*references, _committee(study, compact)]
    summaries = [steps().summary(reference) for reference in references]
    findings = Findings(
        study=study.name,
        method="Accuracy and macro precision, recall and F1 on the test split. Validation chose the winner.",
        rows=[summary["row"] for summary in summaries],
        tables={f"{summary['name']} by class": summary["classes"] for summary in summaries},
        model=_register(study, choose_best(references)),
    )
    return findings, {
        f"Confusions of {each['name']}": figures.confusion_matrix(np.array(each["confusion"])) for each in summaries
    }
