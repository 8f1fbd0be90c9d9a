"""The steps of the backbones study."""

from hastalipi.errors import DataError
from hastalipi.store.steps import Summary, Workspace
from hastalipi.studies.backbones import YOLO, detector_trial, findings, recognizer_trial
from hastalipi.studies.findings import Figures, Findings
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import stored
from hastalipi_tasks.studies.trial import Study
from hastalipi_tasks.synthesize import corpus_of
from hastalipi_tasks.vocabulary import vocabulary_of


def trials(study: Study) -> list[str]:
    """Each detector, and each recognizer on each fold."""
    settings = study.settings.studies.backbones
    if settings.recognizers and not study.materials.references("graphemes"):
        raise DataError("The backbones study needs a set of the kind graphemes, such as Bengali.AI.")
    return [YOLO + size for size in settings.detectors] + [
        f"{name} {fold}" for name in settings.recognizers for fold in range(settings.folds)
    ]


def _detector(study: Study, trial: str) -> str:
    schedule, height = study.settings.studies.backbones.detector_schedule, study.settings.detector.height
    vocabulary = vocabulary_of(study.materials, study.settings.synthesis.common_words)
    corpus = corpus_of(study.materials, vocabulary, study.settings.synthesis)

    def work(space: Workspace) -> Summary:
        splits = [stored(corpus).images(split) for split in ("train", "validation")]
        return detector_trial(trial, splits, height, schedule, space.folder / NETWORK, space.checkpoint)

    return steps().run("backbones", 1, [corpus], [trial, height, schedule], work, label=trial)


def _recognizer(study: Study, trial: str) -> str:
    settings, size, materials = study.settings.studies.backbones, study.settings.recognizer.size, study.materials

    def work(space: Workspace) -> Summary:
        splits = [materials.images(split, "graphemes") for split in ("train", "validation", "test")]
        return recognizer_trial(trial, splits, size, settings, space.folder / NETWORK, space.checkpoint)

    chosen = [trial, size, settings.folds, settings.recognizer_schedule]
    return steps().run("backbones", 2, materials.references("graphemes"), chosen, work, label=trial)


def run(study: Study, trial: str) -> str:
    """Train and measure one network."""
    return _detector(study, trial) if trial.startswith(YOLO) else _recognizer(study, trial)


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Accuracy against time."""
    return findings([steps().summary(reference) for reference in references])
