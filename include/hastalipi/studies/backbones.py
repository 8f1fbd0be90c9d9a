"""Detector sizes and recognizer backbones, each at the same budget as its rivals."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np
import torch

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation import figures
from hastalipi.evaluation.heads import head_scores
from hastalipi.imaging.prepare import for_detector, for_recognizer
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import save_network
from hastalipi.models.yolo import YoloDetector
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.reading.networks.network import Network
from hastalipi.settings.studies import BackbonesStudy
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint, Summary
from hastalipi.studies.findings import Figures, Findings, averaged, cost
from hastalipi.synthesis.sampling import drawn_from, mixed, sampled
from hastalipi.training.classifier_objective import ClassifierObjective, grapheme_classes
from hastalipi.training.detector_objective import DetectorObjective
from hastalipi.training.loop import train

YOLO = "yolov8"


def detector_trial(
    name: str,
    splits: Sequence[list[Specimen]],
    height: int,
    schedule: Schedule,
    path: Path,
    checkpoint: Checkpoint,
) -> Summary:
    """Train a detector such as ``yolov8n`` on the first of two splits, export it to `path`, and measure it."""
    torch.manual_seed(schedule.seed)
    network, (training, validation) = YoloDetector(name.removeprefix(YOLO)), splits
    objective = DetectorObjective(network, height, mixed((1, drawn_from(training))), validation, 0.5)
    history = train(name, objective, schedule, checkpoint)
    save_network(network, NetworkCard(architecture=name, size=height), path)
    scores = {score: value for score, value in history.kept.metrics.items() if score != "error"}
    spent = cost(path, [for_detector(word.ink, height).pixels for word in validation[:100]], 32)
    return {"name": name, "history": history.model_dump(), "row": {"network": name, "fold": 0, **scores, **spent}}


def recognizer_trial(
    name: str,
    splits: Sequence[list[Specimen]],
    size: int,
    settings: BackbonesStudy,
    path: Path,
    checkpoint: Checkpoint,
) -> Summary:
    """Train a backbone and fold such as ``resnet18 0`` on three splits of graphemes, export it, and measure it."""
    (backbone, fold), schedule, (graphemes, validation, test) = name.split(), settings.recognizer_schedule, splits
    if settings.folds > 1:
        held = np.random.default_rng(0).permutation(len(graphemes)) % settings.folds == int(fold)
        test, graphemes = list(compress(graphemes, held)), list(compress(graphemes, ~held))
    card = NetworkCard(
        architecture=backbone, size=size, classes=grapheme_classes((each.text for each in graphemes), {})
    )
    torch.manual_seed(schedule.seed)
    network, draw = Classifier(backbone, card.classes), mixed((1, drawn_from(graphemes)))
    objective = ClassifierObjective(network, card, draw, sampled(validation, max(schedule.samples // 30, 100)), 0.3)
    history = train(name, objective, schedule, checkpoint)
    save_network(network, card, path)
    test = sampled(test or validation, max(schedule.samples // 4, 500))
    read, _ = Network(path).classify([each.ink for each in test])
    scores = head_scores(list(card.classes), card.class_numbers([each.text for each in test]), read)
    row = {"network": backbone, "fold": int(fold)}
    row |= {score: value for score, value in scores.items() if score.endswith(("accuracy", "right"))}
    row |= cost(path, [for_recognizer(each.ink, size) for each in test[:200]])
    return {"name": name, "history": history.model_dump(), "row": row, "scores": scores}


def findings(summaries: Sequence[Summary]) -> tuple[Findings, Figures]:
    """Accuracy against time."""
    rows = averaged((summary["row"] for summary in summaries), "network")
    points = {row["network"]: [(row["milliseconds"], row["root_accuracy"])] for row in rows if "root_accuracy" in row}
    found = Findings(
        study="backbones",
        method="Detectors are measured on synthetic words and timed for each word, recognizers on held-out graphemes.",
        rows=rows,
        tables={"Every head": [{"trial": each["name"], **each["scores"]} for each in summaries if "scores" in each]},
    )
    return found, {"Accuracy against time": figures.scatter(points, "milliseconds a grapheme", "root accuracy")}
