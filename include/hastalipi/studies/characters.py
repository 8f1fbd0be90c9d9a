"""Isolated characters: AKHCRNet beside the compact backbone."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation import figures
from hastalipi.evaluation.history import Epoch, History
from hastalipi.imaging.ink import resized
from hastalipi.imaging.prepare import for_recognizer
from hastalipi.models.classifier import Classifier, Committee
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.reading.networks.network import Network
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint, Summary
from hastalipi.studies.findings import Figures, Findings, cost
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import other_pen
from hastalipi.synthesis.sampling import Random, drawn_from, mixed, sampled
from hastalipi.training.classifier_objective import ClassifierObjective
from hastalipi.training.loop import Objective, train

AKHCRNET, COMMITTEE = "akhcrnet", "committee"
FROM_STARTER = ("pretrained", "enlarged", "doubled")
SIZES = {AKHCRNET: 32, "compact": 48, "pretrained": 48, "enlarged": 64, "doubled": 96}


class Characters(NamedTuple):
    """The splits."""

    training: list[Specimen]
    validation: list[Specimen]
    test: list[Specimen]
    random: Sequence[Specimen] = ()
    """Held out by image from the training writers, as the paper holds out its own."""

    def with_random_split(self, share: float) -> "Characters":
        """Hold out a share of the training images."""
        shuffled = [self.training[index] for index in np.random.default_rng(0).permutation(len(self.training))]
        held_out = int(share * len(shuffled))
        return self._replace(training=shuffled[held_out:], random=shuffled[:held_out])

    def fewer(self, schedule: Schedule) -> "Characters":
        """Measuring must not take longer than a short schedule's training."""
        validation = sampled(self.validation, max(schedule.samples // 6, 100))
        most = max(schedule.samples * schedule.epochs // 2, 300)
        return Characters(self.training, validation, sampled(self.test, most), sampled(self.random, most))


def _trained(path: Path) -> tuple[Classifier, NetworkCard]:
    card = read_card(path)
    network = Classifier(card.architecture, card.classes)
    load_weights(network, path)
    return network, card


def _varied(character: Specimen, zoom: float, rng: Random) -> Specimen:
    """Distorted before it is fitted into its square, so that no dot or headline is pushed over the edge."""
    if rng.random() < 0.15:
        return character
    zoomed = resized(character.ink, *(round(side * zoom) for side in character.ink.shape[::-1]))
    ink = distorted(Specimen(zoomed, character.text), rng, rng.uniform(0.4, 1.3)).ink
    return Specimen(other_pen(ink, rng) if rng.random() < 0.3 else ink, character.text)


def _objective(network: Classifier, card: NetworkCard, characters: Characters) -> Objective:
    draw, validation = mixed((1, drawn_from(characters.training))), characters.validation
    if card.architecture == AKHCRNET:  # The paper augments and smooths nothing.
        return ClassifierObjective(network, card, draw, validation, jitter=0, smoothing=0)
    zoom = card.size / SIZES["compact"]  # Enlarging after the distortion would enlarge its blur.
    return ClassifierObjective(network, card, lambda rng: _varied(draw(rng), zoom, rng), validation, jitter=0)


def _measured(name: str, history: History, path: Path, characters: Characters) -> Summary:
    network, test = Network(path), characters.test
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
            **({"random_split": accuracy(path, characters.random)} if characters.random else {}),
            **{score: values.mean() for score, values in by_class.items()},
            **cost(path, [for_recognizer(each.ink, network.card.size) for each in test[:200]]),
        },
        "classes": [
            {"class": number, "character": character, **{score: values[number] for score, values in by_class.items()}}
            for number, character in enumerate(names)
        ],
        "confusion": confusion_matrix(truth, read, labels=range(len(names))).tolist(),
    }


def accuracy(path: Path, characters: Sequence[Specimen]) -> float:
    """The share of some characters that an exported network reads right."""
    network = Network(path)
    read, _ = network.classify([each.ink for each in characters])
    return float((read == network.card.class_numbers([each.text for each in characters])).mean())


def trial(
    name: str, characters: Characters, schedule: Schedule, parent: Path | None, path: Path, checkpoint: Checkpoint
) -> Summary:
    """Train one of `SIZES`, from the backbone of a `parent` if there is one; export it to `path`, and measure it."""
    characters, names = characters.fewer(schedule), tuple(sorted({each.text for each in characters.training}))
    card = NetworkCard(architecture="compact" if parent else name, size=SIZES[name], classes={"character": names})
    torch.manual_seed(schedule.seed)
    network = Classifier(card.architecture, card.classes)
    if parent:
        network.backbone = _trained(parent)[0].backbone
    history = train(name, _objective(network, card, characters), schedule, checkpoint)
    save_network(network, card, path)
    return _measured(name, history, path, characters)


def committee(files: Sequence[Path], characters: Characters, path: Path) -> Summary:
    """Export some trained networks to `path` as one, and measure that."""
    members = [_trained(file) for file in files]
    card = NetworkCard(architecture=COMMITTEE, size=max(SIZES.values()), classes=members[0][1].classes)
    save_network(Committee([(member, own.size) for member, own in members]), card, path)
    history = History(epochs=[Epoch(number=0, metrics={"error": 1 - accuracy(path, characters.validation)})])
    return _measured(COMMITTEE, history, path, characters)


def findings(summaries: Sequence[Summary], model: str) -> tuple[Findings, Figures]:
    """Each network's figures, overall and by class."""
    found = Findings(
        study="characters",
        method="Accuracy and macro precision, recall and F1 on the test split. The random split is the accuracy on "
        "images that were held out from the training writers. Validation chose the winner.",
        rows=[summary["row"] for summary in summaries],
        tables={f"{summary['name']} by class": summary["classes"] for summary in summaries},
        model=model,
    )
    return found, {
        f"Confusions of {each['name']}": figures.confusion_matrix(np.array(each["confusion"])) for each in summaries
    }
