"""The steps of the zero-shot study."""

from itertools import product
from typing import cast

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.settings.studies import WordBackbone
from hastalipi.store.steps import Summary, Workspace
from hastalipi.studies.findings import Figures, Findings
from hastalipi.studies.zero_shot import AREN, READER, ZeroShot
from hastalipi.zero_shot.signatures import ShapeTable
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import WORDS, stored
from hastalipi_tasks.studies.trial import Study
from hastalipi_tasks.vocabulary import vocabulary_of


def _opened(study: Study) -> ZeroShot:
    materials, tables = study.materials, {"ours": ShapeTable.own()}
    for name, info in materials.snapshot.named("attributes", role="study").items():
        tables[name] = ShapeTable.parse(stored(info.reference).column(None, "text"))
    return ZeroShot(materials.words("train"), materials.words("validation"), tables, study.settings.studies.zero_shot)


def trials(study: Study) -> list[str]:
    """One CNN for each backbone, optimizer and fold, one reader for all folds, and AREN for each fold."""
    settings = study.settings.studies.zero_shot
    _opened(study).folds()
    folds = list(map(str, range(settings.folds)))
    attentive = [f"{AREN} {settings.aren} {settings.optimizers[0]} {fold}" for fold in folds if settings.aren]
    return [*map(" ".join, product(settings.backbones, settings.optimizers, folds)), READER, *attentive]


def _reader(study: Study) -> str:
    materials, settings = study.materials, study.settings.studies.zero_shot
    vocabulary = vocabulary_of(materials, study.settings.synthesis.common_words)

    def work(space: Workspace) -> Summary:
        return _opened(study).reader(materials.synthesizer(vocabulary), space.folder / NETWORK, space.checkpoint)

    inputs = [vocabulary, *materials.references(*WORDS, *ISOLATED_KINDS, "fonts")]
    chosen = settings.model_dump(include={"words", "folds", "reader"})
    return steps().run("zero-shot", 2, inputs, chosen, work, label=READER)


def run(study: Study, trial: str) -> str:
    """Train one network without the unseen words, and measure it on them."""
    if trial == READER:
        return _reader(study)
    materials, settings = study.materials, study.settings.studies.zero_shot
    *attentive, backbone, optimizer, fold = trial.split()
    rate = settings.learning_rates.get(cast(WordBackbone, backbone), settings.schedule.learning_rate)
    schedule = settings.schedule.model_copy(update={"optimizer": optimizer, "learning_rate": rate})

    def work(space: Workspace) -> Summary:
        method = ZeroShot.aren if attentive else ZeroShot.eszsl
        return method(_opened(study), trial, backbone, int(fold), schedule, space.checkpoint)

    inputs = materials.references(*WORDS) + materials.snapshot.references("attributes", role="study")
    chosen = [trial, settings.words, settings.size, settings.columns, schedule]
    return steps().run("zero-shot", 1, inputs, chosen, work, label=trial)


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """Gather the trials' rows."""
    return _opened(study).findings([steps().summary(reference) for reference in references])
