"""Detector sizes and recognizer backbones, each at the same budget as its rivals."""

from itertools import compress

import numpy as np
import torch

from hastalipi.errors import DataError
from hastalipi.evaluation import figures
from hastalipi.evaluation.heads import head_scores
from hastalipi.imaging.prepare import for_detector, for_recognizer
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import save_network
from hastalipi.models.yolo import YoloDetector
from hastalipi.reading.cards import NetworkCard
from hastalipi.reading.network import Network
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.drawing import drawn_from, mixed, sampled
from hastalipi.training.classifier import ClassifierObjective, grapheme_classes
from hastalipi.training.detector import DetectorObjective
from hastalipi.training.loop import train
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import stored
from hastalipi_tasks.studies.trial import Figures, Findings, Study, averaged, cost
from hastalipi_tasks.synthesize import corpus_of
from hastalipi_tasks.vocabulary import vocabulary_of

_YOLO = "yolov8"


def trials(study: Study) -> list[str]:
    """Each detector, and each recognizer on each fold."""
    settings = study.settings.studies.backbones
    if settings.recognizers and not study.materials.references("graphemes"):
        raise DataError("The backbones study needs a set of the kind graphemes, such as Bengali.AI.")
    return [_YOLO + size for size in settings.detectors] + [
        f"{name} {fold}" for name in settings.recognizers for fold in range(settings.folds)
    ]


def _detector(study: Study, trial: str) -> str:
    schedule, height, materials = (
        study.settings.studies.backbones.detector_schedule,
        study.settings.detector.height,
        study.materials,
    )
    corpus = corpus_of(
        materials, vocabulary_of(materials, study.settings.synthesis.common_words), study.settings.synthesis
    )

    def work(space: Workspace) -> Summary:
        torch.manual_seed(schedule.seed)
        network, validation = YoloDetector(trial.removeprefix(_YOLO)), stored(corpus).images("validation")
        objective = DetectorObjective(
            network, height, mixed((1, drawn_from(stored(corpus).images("train")))), validation, 0.5
        )
        history = train(trial, objective, schedule, space.checkpoint)
        save_network(network, NetworkCard(architecture=trial, size=height), space.folder / NETWORK)
        scores = {name: value for name, value in history.kept.metrics.items() if name != "error"}
        spent = cost(space.folder / NETWORK, [for_detector(word.ink, height).pixels for word in validation[:100]], 32)
        return {"name": trial, "history": history.model_dump(), "row": {"network": trial, "fold": 0, **scores, **spent}}

    return steps().run("backbones", 1, [corpus], [trial, height, schedule], work, label=trial)


def _recognizer(study: Study, trial: str) -> str:
    settings, size, materials = study.settings.studies.backbones, study.settings.recognizer.size, study.materials
    (backbone, fold), schedule = trial.split(), settings.recognizer_schedule

    def work(space: Workspace) -> Summary:
        graphemes, validation = materials.images("train", "graphemes"), materials.images("validation", "graphemes")
        test = materials.images("test", "graphemes") or validation
        if settings.folds > 1:
            held = np.random.default_rng(0).permutation(len(graphemes)) % settings.folds == int(fold)
            test, graphemes = list(compress(graphemes, held)), list(compress(graphemes, ~held))
        card = NetworkCard(
            architecture=backbone, size=size, classes=grapheme_classes((each.text for each in graphemes), {})
        )
        torch.manual_seed(schedule.seed)
        network = Classifier(backbone, card.classes)
        objective = ClassifierObjective(
            network, card, mixed((1, drawn_from(graphemes))), sampled(validation, max(schedule.samples // 30, 100)), 0.3
        )
        history = train(trial, objective, schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        test = sampled(test, max(schedule.samples // 4, 500))
        read, _ = Network(space.folder / NETWORK).classify([each.ink for each in test])
        scores = head_scores(list(card.classes), card.class_numbers([each.text for each in test]), read)
        row = {"network": backbone, "fold": int(fold)} | {
            name: scores[name] for name in scores if name.endswith(("accuracy", "right"))
        }
        return {
            "name": trial,
            "history": history.model_dump(),
            "row": row | cost(space.folder / NETWORK, [for_recognizer(each.ink, size) for each in test[:200]]),
            "scores": scores,
        }

    return steps().run(
        "backbones", 1, materials.references("graphemes"), [trial, size, settings.folds, schedule], work, label=trial
    )


def run(study: Study, trial: str) -> str:
    """Train and measure one network."""
    return _detector(study, trial) if trial.startswith(_YOLO) else _recognizer(study, trial)


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Accuracy against time."""
    summaries = [steps().summary(reference) for reference in references]
    rows = averaged((summary["row"] for summary in summaries), "network")
    points = {row["network"]: [(row["milliseconds"], row["root_accuracy"])] for row in rows if "root_accuracy" in row}
    findings = Findings(
        study=study.name,
        method="Detectors are measured on synthetic words and timed for each word, recognizers on held-out graphemes.",
        rows=rows,
        tables={"Every head": [{"trial": each["name"], **each["scores"]} for each in summaries if "scores" in each]},
    )
    return findings, {"Accuracy against time": figures.scatter(points, "milliseconds a grapheme", "root accuracy")}
