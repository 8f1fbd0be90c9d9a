"""Teaching a sequence reader with CTC."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.scores import TextScores, text_scores
from hastalipi.imaging.ink import Ink, resized
from hastalipi.imaging.prepare import WIDEST_LINE, for_reader, for_sequence, like_sized, stacked
from hastalipi.models.onnx_files import load_weights
from hastalipi.models.sequence import ARCHITECTURES, Frames, SequenceNetwork
from hastalipi.reading.ctc.lattice import best_path
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.script import Alphabet, visible_text
from hastalipi.script.punctuation import tight
from hastalipi.synthesis.drawing import Random
from hastalipi.training.loop import Batch, Objective, by_width
from hastalipi.training.words import WordSupply

_POOL = 12  # Batches drawn at once, to be sorted by width.
_SHORTCUT_WEIGHT = 0.15
_WORD_WIDTH = 3  # In heights.
_WIDTHS = (48, 64, 80, 96, 128, 160, 208, 272, 352, 448, 576, 752, 976, 1280, 1664, 2160)  # At a height of 32.


class Supply(Protocol):
    """An endless source of words or lines."""

    def draw(self, rng: Random) -> Specimen:
        """The next one, distorted and dirtied anew."""


def sequence_network(card: NetworkCard, weights: Path | None, seed: int = 0) -> SequenceNetwork:
    """The network that a card describes, with the weights in an ONNX file or else with seeded ones."""
    torch.manual_seed(seed)
    network = ARCHITECTURES[card.architecture](len(card.alphabet))
    if weights:
        load_weights(network, weights)
    return network


def ctc(logits: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
    """The CTC loss per token. A label too long for its image adds nothing, where it would add infinity."""
    frames = torch.full_like(lengths, logits.shape[1])
    log_probabilities = logits.float().log_softmax(-1).transpose(0, 1)
    loss = ctc_loss(log_probabilities, targets, frames, lengths, reduction="sum", zero_infinity=True)
    return loss / lengths.sum().clamp(min=1)


def packed(labels: Sequence[Sequence[int]]) -> tuple[Tensor, Tensor]:
    """Labels end to end, and their lengths, as `ctc` takes them."""
    targets = torch.tensor([index for label in labels for index in label], dtype=torch.long)
    return targets, torch.tensor([len(label) for label in labels])


def label_loss(frames: Frames, batch: Batch) -> Tensor:
    """How far a reader's two heads are from a batch's labels."""
    labels = batch["targets"], batch["lengths"]
    return ctc(frames.logits, *labels) + _SHORTCUT_WEIGHT * ctc(frames.shortcut_logits, *labels)


class SequenceObjective(Objective):
    """Read each word or line of a supply."""

    network: SequenceNetwork

    def __init__(
        self,
        network: SequenceNetwork,
        alphabet: Alphabet,
        height: int,
        supply: Supply,
        validation: Sequence[Specimen],
    ) -> None:
        self.network, self.alphabet, self._height, self._supply = network, alphabet, height, supply
        self._validation, self._of_lines = validation, not isinstance(supply, WordSupply)

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        return (self._line_batches if self._of_lines else self._word_batches)(size, rng)

    def _word_batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            words = [self._supply.draw(rng) for _ in range(_POOL * size)]
            images = [for_sequence(word.ink, self._height).pixels[:, : 12 * self._height] for word in words]
            for chosen in by_width(images, size, rng):
                targets, lengths = packed([self.alphabet.encode(words[index].text) for index in chosen])
                batch = stacked([images[index] for index in chosen], 16)
                yield {"images": torch.from_numpy(batch), "targets": targets, "lengths": lengths}

    def _line_batches(self, size: int, rng: Random) -> Iterator[Batch]:
        """Batches of equal area. Lines are stretched a little to one of a few widths, so that little is padding."""
        widths = [round(width * self._height / 32) for width in _WIDTHS]
        waiting: list[list[tuple[Ink, list[int]]]] = [[] for _ in widths]
        while True:
            line = self._supply.draw(rng)
            image = for_sequence(line.ink, self._height, WIDEST_LINE).pixels
            if (at := bisect_left(widths, image.shape[1] * 0.94)) == len(widths):
                continue
            wanted = min(widths[at] - int(rng.integers(12)), round(image.shape[1] * 1.2))
            waiting[at].append((resized(image, wanted, len(image)), self.alphabet.encode(line.text)))
            if len(waiting[at]) >= size * _WORD_WIDTH * self._height // max(widths[at], 2 * self._height):
                (images, labels), waiting[at] = zip(*waiting[at], strict=True), []
                batch = stacked([np.pad(images[0], ((0, 0), (0, widths[at] - images[0].shape[1]))), *images[1:]], 16)
                targets, lengths = packed(labels)
                yield {"images": torch.from_numpy(batch), "targets": targets, "lengths": lengths}

    def loss(self, batch: Batch) -> Tensor:
        return label_loss(self.network.frames(batch["images"]), batch)

    def read(self, words: Sequence[Specimen]) -> list[str]:
        """The network's best path through each word."""
        texts = [""] * len(words)
        images = [for_reader(word.ink, self._height, self._of_lines, WIDEST_LINE).pixels for word in words]
        for indices, batch in like_sized(images, 16):
            for index, frames in zip(indices, self.network(self.on_device(batch))[0].cpu().numpy(), strict=True):
                texts[index] = visible_text(self.alphabet.decode(best_path(frames)))
        return texts

    def validate(self) -> dict[str, float]:
        pairs = [
            (tight(visible_text(word.text)), tight(reading))
            for word, reading in zip(self._validation, self.read(self._validation), strict=True)
        ]

        def scores(among: list[tuple[str, str]]) -> TextScores:
            return text_scores([label for label, _ in among], [reading for _, reading in among])

        words, lines = ([pair for pair in pairs if (" " in pair[0]) == spaced] for spaced in (False, True))
        apart = {"word_cer": scores(words).cer, "line_cer": scores(lines).cer} if words and lines else {}
        return {"cer": scores(pairs).cer, "word_accuracy": scores(words).word_accuracy} | apart
