"""Words that no network has seen a real image of: by ESZSL on their signatures, and by a sequence reader."""

from collections import Counter
from itertools import product
from typing import cast, get_args

import numpy as np
import torch
from sklearn.manifold import TSNE

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.errors import DataError
from hastalipi.evaluation import figures
from hastalipi.imaging.ink import Ink, resized, shrunk
from hastalipi.imaging.prepare import for_sequence
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import save_network
from hastalipi.reading.cards import NetworkCard
from hastalipi.reading.engines import SequenceEngine
from hastalipi.reading.network import Network
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import Alphabet, is_bangla, split_graphemes
from hastalipi.settings.studies import WordBackbone
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.drawing import drawn_from, mixed, sampled
from hastalipi.synthesis.word import Word
from hastalipi.training.classifier import ClassifierObjective
from hastalipi.training.loop import train
from hastalipi.training.sequence import SequenceObjective
from hastalipi.training.words import WordSupply
from hastalipi.zero_shot.eszsl import Images, Kernel, zero_shot_accuracies
from hastalipi.zero_shot.features import column_features
from hastalipi.zero_shot.signatures import ShapeTable
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import WORDS, stored
from hastalipi_tasks.sequence import sequence_network
from hastalipi_tasks.studies.trial import Figures, Findings, Study, averaged
from hastalipi_tasks.vocabulary import vocabulary_of

READER = "sequence reader"

_FORMS = {"S-Alphabet": 1, "4S-Split": 4}
_IMAGES_OF_EACH = 12


def _folds(study: Study) -> list[list[str]]:
    """The commonest training words of two graphemes or more, dealt into five folds."""
    written = sorted({(word.text, word.writer) for word in study.materials.words("train")})
    counts = Counter(text for text, _ in written if is_bangla(text) and len(split_graphemes(text)) > 1)
    wanted = study.settings.studies.zero_shot.words
    if len(counts) < wanted:
        raise DataError(f"The zero-shot study needs {wanted} different words, and the data has {len(counts)}.")
    return [sorted(text for text, _ in counts.most_common(wanted)[fold::5]) for fold in range(5)]


def _of(words: list[Word], texts: list[str]) -> list[Word]:
    """Some images of each text, so that no word counts for much more than another."""
    return [word for text in texts for word in sampled([each for each in words if each.text == text], _IMAGES_OF_EACH)]


def _tables(study: Study) -> dict[str, ShapeTable]:
    given = study.materials.snapshot.named("attributes", role="study")
    return {"ours": ShapeTable.own()} | {
        name: ShapeTable.parse(stored(info.reference).column(None, "text")) for name, info in given.items()
    }


def trials(study: Study) -> list[str]:
    """One CNN for each backbone, optimizer and fold, and one reader for all folds."""
    settings = study.settings.studies.zero_shot
    _folds(study)
    return [*map(" ".join, product(settings.backbones, settings.optimizers, map(str, range(settings.folds)))), READER]


def _eszsl(study: Study, trial: str, schedule: Schedule, space: Workspace) -> Summary:
    settings, (backbone, optimizer, fold), folds = study.settings.studies.zero_shot, trial.split(), _folds(study)
    unseen, words = folds[int(fold)], study.materials.words("train")
    seen = sorted({text for texts in folds for text in texts} - set(unseen))

    def prepare(ink: Ink) -> Ink:
        return resized(for_sequence(ink, settings.size[1]).pixels, *settings.size)

    card = NetworkCard(architecture=backbone, size=settings.size[1], classes={"word": tuple(seen)})
    torch.manual_seed(schedule.seed)
    network, known = Classifier(backbone, card.classes), set(seen)
    small = [Word(shrunk(each.ink, 3 * card.size // 2), each.text) for each in words if each.text in known]
    draw = mixed((1, drawn_from(small, 1.0)))
    validation = _of(study.materials.words("validation"), seen) or _of(words, seen)
    objective = ClassifierObjective(network, card, lambda rng: distorted(draw(rng), rng), validation, 0, prepare)
    history = train(trial, objective, schedule, space.checkpoint)

    numbers, described = {text: number for number, text in enumerate(seen + unseen)}, []
    for own in (_of(words, seen), _of(words, unseen)):
        features = column_features(network.backbone, [prepare(each.ink) for each in own], settings.columns)
        described.append(Images(features, np.array([numbers[each.text] for each in own])))
    signatures = {
        (name, form): table.signatures(seen + unseen, parts)
        for (name, table), (form, parts) in product(_tables(study).items(), _FORMS.items())
    }
    found = {
        kernel: zero_shot_accuracies(described[0], described[1], list(signatures.values()), kernel)
        for kernel in get_args(Kernel)
    }
    rows = [
        {"network": f"{backbone}, {optimizer}", "shapes": name, "signature": form, "kernel": kernel}
        | {"fold": int(fold), "accuracy": found[kernel][at]}
        for (at, (name, form)), kernel in product(enumerate(signatures), found)
    ]
    return {"name": trial, "history": history.model_dump(), "rows": rows}


def _reader(study: Study, vocabulary: str, space: Workspace) -> Summary:
    settings, folds, materials = study.settings.studies.zero_shot, _folds(study), study.materials
    studied = {text for texts in folds for text in texts}

    def others(split: str) -> list[Word]:
        # With its punctuation, a studied word would still be an image of that word.
        return [word for word in materials.words(split) if is_bangla(word.text) and word.text not in studied]

    supply = WordSupply(others("train"), materials.synthesizer(vocabulary), settings.reader.mix)
    alphabet = supply.alphabet(Alphabet())
    card = NetworkCard(
        architecture=settings.reader.architecture, size=settings.reader.height, classes={"tokens": alphabet.tokens}
    )
    network = sequence_network(card, None, settings.reader.schedule.seed)
    history = train(
        READER,
        SequenceObjective(network, alphabet, card.size, supply, others("validation")),
        settings.reader.schedule,
        space.checkpoint,
    )
    save_network(network, card, space.folder / NETWORK)
    engine, words, rows = SequenceEngine(Network(space.folder / NETWORK)), materials.words("train"), []
    for fold, unseen in enumerate(folds[: settings.folds]):
        own = _of(words, unseen)
        read = [
            unseen[each.lattice.likelihoods(unseen).argmax()]
            for each in engine.look([word.ink for word in own], Stopwatch())
        ]
        accuracy = float(np.mean([text == word.text for text, word in zip(read, own, strict=True)]))
        rows.append(
            {"network": READER, "shapes": "", "signature": "", "kernel": "", "fold": fold, "accuracy": accuracy}
        )
    return {"name": READER, "history": history.model_dump(), "rows": rows}


def run(study: Study, trial: str) -> str:
    """Train one network without the unseen words, and measure it on them."""
    materials, settings = study.materials, study.settings.studies.zero_shot
    if trial == READER:
        vocabulary = vocabulary_of(materials, study.settings.synthesis.common_words)
        inputs = [vocabulary, *materials.references(*WORDS, *ISOLATED_KINDS, "fonts")]
        return steps().run(
            "zero-shot",
            1,
            inputs,
            settings.model_dump(include={"words", "folds", "reader"}),
            lambda space: _reader(study, vocabulary, space),
            label=trial,
        )
    inputs = materials.references(*WORDS) + materials.snapshot.references("attributes", role="study")
    backbone, optimizer, _ = trial.split()
    rate = settings.learning_rates.get(cast(WordBackbone, backbone), settings.schedule.learning_rate)
    schedule = settings.schedule.model_copy(update={"optimizer": optimizer, "learning_rate": rate})
    chosen = [trial, settings.words, settings.size, settings.columns, schedule]
    return steps().run("zero-shot", 1, inputs, chosen, lambda space: _eszsl(study, trial, schedule, space), label=trial)


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """The mean over the folds, how far the shape tables agree, and a map of the signatures."""
    rows, folds, tables = (
        [row for each in references for row in steps().summary(each)["rows"]],
        _folds(study),
        _tables(study),
    )
    words = [text for texts in folds for text in texts]
    points = TSNE(perplexity=min(30, len(words) - 1), random_state=0).fit_transform(tables["ours"].signatures(words, 4))
    groups = {"seen": points[len(folds[0]) :].tolist(), "unseen in the first fold": points[: len(folds[0])].tolist()}
    agreement = [
        {
            "table": name,
            "characters": len(table.characters),
            "distinct_rows": len(np.unique(table.shapes, axis=0)),
            "correlation_with_ours": tables["ours"].agreement(table),
        }
        for name, table in tables.items()
    ]
    findings = Findings(
        study=study.name,
        method=f"Accuracy among the {len(folds[0])} unseen words of a fold, on up to {_IMAGES_OF_EACH} images of each.",
        rows=averaged(rows, "network", "shapes", "signature", "kernel"),
        tables={"Shape tables": agreement, "By fold": rows},
    )
    return findings, {"t-SNE of the 4S-Split signatures": figures.scatter(groups, "", "")}
