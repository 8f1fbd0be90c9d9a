"""Words that no network has seen a real image of: by ESZSL and AREN on their signatures, and by a sequence reader."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np
import torch
from sklearn.manifold import TSNE
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError
from hastalipi.evaluation import figures
from hastalipi.imaging.ink import Ink, resized, shrunk
from hastalipi.imaging.prepare import for_sequence, like_sized
from hastalipi.models.aren import Aren
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.reading.networks.network import Network
from hastalipi.reading.recognition import CRNNRecognizer
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import Alphabet, is_bangla, split_graphemes
from hastalipi.settings.studies import ZeroShotStudy
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint, Summary
from hastalipi.studies.findings import Figures, Findings, Row, averaged
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.sampling import drawn_from, mixed, sampled
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.training.classifier_objective import ClassifierObjective
from hastalipi.training.ctc_objective import SequenceObjective, sequence_network
from hastalipi.training.loop import Batch, train
from hastalipi.training.word_supply import WordSupply
from hastalipi.zero_shot.eszsl import Images, Kernel, zero_shot_accuracies
from hastalipi.zero_shot.features import column_features
from hastalipi.zero_shot.signatures import ShapeTable

READER, AREN = "sequence reader", "AREN"

_FORMS = {"S-Alphabet": 1, "4S-Split": 4}
_IMAGES_OF_EACH = 12


def _of(words: Sequence[Specimen], texts: Sequence[str]) -> list[Specimen]:
    """Some images of each text, so that no word counts for much more than another."""
    return [word for text in texts for word in sampled([each for each in words if each.text == text], _IMAGES_OF_EACH)]


def _row(network: str, fold: int, accuracy: float, shapes: str = "", signature: str = "", kernel: str = "") -> Row:
    named = {"network": network, "shapes": shapes, "signature": signature, "kernel": kernel}
    return named | {"fold": fold, "accuracy": float(accuracy)}


class _ArenObjective(ClassifierObjective):
    """Each stream has to name the word by itself."""

    network: Aren

    def loss(self, batch: Batch) -> Tensor:
        streams = self.network.compatibilities(batch["images"], self.network.signatures)
        return torch.stack([cross_entropy(each, batch["targets"][:, 0]) for each in streams]).mean()


@dataclass(frozen=True)
class ZeroShot:
    """The study's words, shape tables and settings. The table "ours" must be among the tables."""

    training: list[Specimen]
    validation: list[Specimen]
    tables: Mapping[str, ShapeTable]
    settings: ZeroShotStudy

    def folds(self) -> list[list[str]]:
        """The commonest training words of two graphemes or more, dealt into five folds."""
        written, wanted = sorted({(word.text, word.writer) for word in self.training}), self.settings.words
        counts = Counter(text for text, _ in written if is_bangla(text) and len(split_graphemes(text)) > 1)
        if len(counts) < wanted:
            raise DataError(f"The zero-shot study needs {wanted} different words, and the data has {len(counts)}.")
        return [sorted(text for text, _ in counts.most_common(wanted)[fold::5]) for fold in range(5)]

    def _seen_and_unseen(self, fold: int) -> tuple[list[str], list[str]]:
        folds = self.folds()
        return sorted(text for at, texts in enumerate(folds) if at != fold for text in texts), folds[fold]

    def _prepared(self, ink: Ink) -> Ink:
        return resized(for_sequence(ink, self.settings.size[1]).pixels, *self.settings.size)

    def _objective(self, kind: type[ClassifierObjective], network: nn.Module, seen: list[str]) -> ClassifierObjective:
        card, known = NetworkCard(architecture="", size=self.settings.size[1], classes={"word": tuple(seen)}), set(seen)
        small = [
            Specimen(shrunk(each.ink, 3 * card.size // 2), each.text) for each in self.training if each.text in known
        ]
        draw, validation = mixed((1, drawn_from(small, 1.0))), _of(self.validation, seen) or _of(self.training, seen)
        return kind(network, card, lambda rng: distorted(draw(rng), rng), validation, 0, self._prepared)

    def eszsl(self, name: str, backbone: str, fold: int, schedule: Schedule, checkpoint: Checkpoint) -> Summary:
        """Train a CNN to name the seen words, and map its features to each kind of signature."""
        seen, unseen = self._seen_and_unseen(fold)
        torch.manual_seed(schedule.seed)
        network = Classifier(backbone, {"word": seen})
        history = train(name, self._objective(ClassifierObjective, network, seen), schedule, checkpoint)
        numbers, described = {text: number for number, text in enumerate(seen + unseen)}, []
        for own in (_of(self.training, seen), _of(self.training, unseen)):
            images = [self._prepared(each.ink) for each in own]
            features = column_features(network.backbone, images, self.settings.columns)
            described.append(Images(features, np.array([numbers[each.text] for each in own])))
        kinds = list(product(self.tables, _FORMS))
        signatures = [self.tables[table].signatures(seen + unseen, _FORMS[form]) for table, form in kinds]
        found = {each: zero_shot_accuracies(described[0], described[1], signatures, each) for each in get_args(Kernel)}
        rows = [
            _row(f"{backbone}, {schedule.optimizer}", fold, found[kernel][at], table, form, kernel)
            for (at, (table, form)), kernel in product(enumerate(kinds), found)
        ]
        return {"name": name, "history": history.model_dump(), "rows": rows}

    def aren(self, name: str, backbone: str, fold: int, schedule: Schedule, checkpoint: Checkpoint) -> Summary:
        """Train AREN from image to 4S-Split signature on the seen words."""
        seen, unseen = self._seen_and_unseen(fold)
        signatures = torch.from_numpy(self.tables["ours"].signatures(seen + unseen, 4)).float()
        signatures -= signatures[: len(seen)].mean(0)  # As for ESZSL: what all words have tells none from another.
        torch.manual_seed(schedule.seed)
        network = Aren(backbone, signatures[: len(seen)])
        history = train(name, self._objective(_ArenObjective, network, seen), schedule, checkpoint)
        own = _of(self.training, unseen)
        with torch.no_grad():
            scores = [
                torch.stack(network.compatibilities(torch.from_numpy(batch), signatures[len(seen) :])).sum(0)
                for _, batch in like_sized([self._prepared(each.ink) for each in own], 1, 64)
            ]
        right = torch.cat(scores).argmax(1).numpy() == [unseen.index(each.text) for each in own]
        rows = [_row(f"{AREN}, {backbone}", fold, right.mean(), "ours", "4S-Split")]
        return {"name": name, "history": history.model_dump(), "rows": rows}

    def reader(self, synthesizer: Synthesizer, path: Path, checkpoint: Checkpoint) -> Summary:
        """Train one sequence reader without any fold's words, and let it choose among each fold's."""
        settings, folds = self.settings.reader, self.folds()
        studied = {text for texts in folds for text in texts}
        # With its punctuation, a studied word would still be an image of that word.
        training, validation = (
            [word for word in words if is_bangla(word.text) and word.text not in studied]
            for words in (self.training, self.validation)
        )
        supply = WordSupply(training, synthesizer, settings.mix)
        alphabet = supply.alphabet(Alphabet())
        card = NetworkCard(
            architecture=settings.architecture, size=settings.height, classes={"tokens": alphabet.tokens}
        )
        network = sequence_network(card, None, settings.schedule.seed)
        objective = SequenceObjective(network, alphabet, card.size, supply, validation)
        history = train(READER, objective, settings.schedule, checkpoint)
        save_network(network, card, path)
        engine, rows = CRNNRecognizer(Network(path)), []
        for fold, unseen in enumerate(folds[: self.settings.folds]):
            own = _of(self.training, unseen)
            sightings = engine.recognize_words([word.ink for word in own], Stopwatch())
            read = np.array([unseen[each.lattice.likelihoods(unseen).argmax()] for each in sightings])
            rows.append(_row(READER, fold, (read == [word.text for word in own]).mean()))
        return {"name": READER, "history": history.model_dump(), "rows": rows}

    def findings(self, summaries: Sequence[Summary]) -> tuple[Findings, Figures]:
        """The mean over the folds, how far the shape tables agree, and a map of the signatures."""
        rows, folds, tables = [row for each in summaries for row in each["rows"]], self.folds(), self.tables
        words = [text for texts in folds for text in texts]
        points = TSNE(perplexity=min(30, len(words) - 1), random_state=0).fit_transform(
            tables["ours"].signatures(words, 4)
        )
        groups = {
            "seen": points[len(folds[0]) :].tolist(),
            "unseen in the first fold": points[: len(folds[0])].tolist(),
        }
        agreement = [
            {
                "table": name,
                "characters": len(table.characters),
                "distinct_rows": len(np.unique(table.shapes, axis=0)),
                "correlation_with_ours": tables["ours"].agreement(table),
            }
            for name, table in tables.items()
        ]
        found = Findings(
            study="zero-shot",
            method=f"Accuracy among a fold's {len(folds[0])} unseen words, on up to {_IMAGES_OF_EACH} images of each.",
            rows=averaged(rows, "network", "shapes", "signature", "kernel"),
            tables={"Shape tables": agreement, "By fold": rows},
        )
        return found, {"t-SNE of the 4S-Split signatures": figures.scatter(groups, "", "")}
