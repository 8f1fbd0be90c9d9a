"""Isolated characters: AKHCRNet beside the compact backbone. The best is registered as ``characters``."""

import numpy as np
import torch
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from hastalipi.errors import DataError
from hastalipi.evaluation import figures
from hastalipi.imaging.prepare import for_recognizer
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.reading.cards import NetworkCard
from hastalipi.reading.network import Network
from hastalipi.registry.bundle import Lineage, Manifest, described
from hastalipi.registry.references import STARTER, fetch
from hastalipi.registry.registry import Registry
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.drawing import drawn_from, mixed, sampled
from hastalipi.synthesis.noise import other_pen
from hastalipi.synthesis.word import Random, Word
from hastalipi.training.classifier import ClassifierObjective
from hastalipi.training.loop import Objective, train
from hastalipi_tasks.choose import choose_best
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.plan import inherit
from hastalipi_tasks.studies.trial import Figures, Findings, Study, cost

_AKHCRNET, _PRETRAINED = "akhcrnet", "pretrained"


def trials(study: Study) -> list[str]:
    """The networks that are compared."""
    if not any("test" in info.splits for info in study.materials.snapshot.named("characters").values()):
        raise DataError(
            "The characters study needs a set of the kind characters with a test split, such as BanglaLekha."
        )
    return [_AKHCRNET, "compact", _PRETRAINED]


def _network(card: NetworkCard, parent: str | None) -> Classifier:
    network = Classifier(card.architecture, card.classes)
    if parent:
        recognizer = Classifier(card.architecture, read_card(network_file(parent)).classes)
        load_weights(recognizer, network_file(parent))
        network.backbone = recognizer.backbone
    return network


def _varied(character: Word, rng: Random) -> Word:
    """Distorted before it is fitted into its square, so that no dot or headline is pushed over the edge."""
    if rng.random() < 0.15:
        return character
    ink = distorted(character, rng, rng.uniform(0.4, 1.3)).ink
    return Word(other_pen(ink, rng) if rng.random() < 0.3 else ink, character.text)


def _objective(network: Classifier, card: NetworkCard, training: list[Word], validation: list[Word]) -> Objective:
    draw = mixed((1, drawn_from(training)))
    if card.architecture == _AKHCRNET:  # The paper augments and smooths nothing.
        return ClassifierObjective(network, card, draw, validation, jitter=0, smoothing=0)
    return ClassifierObjective(network, card, lambda rng: _varied(draw(rng), rng), validation, jitter=0)


def run(study: Study, trial: str) -> str:
    """Train one network, and count its readings of the test writers' characters."""
    materials, schedule = study.materials, getattr(study.settings.studies.characters, trial)
    size, parent = 32 if trial == _AKHCRNET else 48, None
    if trial == _PRETRAINED:
        parent = inherit("recognizer", {NETWORK: fetch(STARTER).folder / "recognizer.onnx"})

    def work(space: Workspace) -> Summary:
        characters = materials.images("train", "characters")
        names = sorted({each.text for each in characters})
        card = NetworkCard(architecture="compact" if parent else trial, size=size, classes={"character": tuple(names)})
        torch.manual_seed(schedule.seed)
        network = _network(card, parent)
        # Measuring must not take longer than a short schedule's training.
        validation = sampled(materials.images("validation", "characters"), max(schedule.samples // 6, 100))
        history = train(trial, _objective(network, card, characters, validation), schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)

        test = sampled(materials.images("test", "characters"), max(2 * schedule.samples * schedule.epochs, 1000))
        images = [for_recognizer(each.ink, size) for each in test[:200]]
        truth = card.class_numbers([each.text for each in test])[:, 0]
        read = Network(space.folder / NETWORK).classify([each.ink for each in test])[0][:, 0]
        precision, recall, f1, _ = precision_recall_fscore_support(
            truth, read, labels=range(len(names)), zero_division=0
        )
        scores = {
            "accuracy": (truth == read).mean(),
            "precision": precision.mean(),
            "recall": recall.mean(),
            "f1": f1.mean(),
        }
        return {
            "name": trial,
            "history": history.model_dump(),
            "row": {"network": trial, "test_images": len(test), **scores, **cost(space.folder / NETWORK, images)},
            "classes": [
                {
                    "class": number,
                    "character": name,
                    "precision": precision[number],
                    "recall": recall[number],
                    "f1": f1[number],
                }
                for number, name in enumerate(names)
            ],
            "confusion": confusion_matrix(truth, read, labels=range(len(names))).tolist(),
        }

    inputs = [*materials.references("characters"), *filter(None, [parent])]
    return steps().run("characters", 2, inputs, [trial, schedule], work, label=trial)


def _register(study: Study, best: str) -> str:
    """Register a network, and promote it if it beats the champion on validation writers."""
    done = steps()
    registry, summary, files = Registry(done.store), done.summary(best), {"classifier.onnx": network_file(best)}
    validation = sampled(study.materials.images("validation", "characters"), 3000)

    def accuracy(network: Network) -> float:
        read, _ = network.classify([each.ink for each in validation])
        return float((read == network.card.class_numbers([each.text for each in validation])).mean())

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
    champion, own = registry.current("characters"), accuracy(Network(network_file(best)))
    if not champion or own > accuracy(Network(fetch(f"characters@{champion}").folder / "classifier.onnx")):
        registry.promote("characters", manifest.version, f"validation accuracy {own:.2%}", replacing=champion or 0)
    return manifest.reference


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Each network's figures, overall and by class."""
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
