"""Training the line reader, a CRNN, with the CTC loss."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Protocol

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import WIDEST_LINE, for_reader, like_sized, stacked
from hastalipi.models.crnn_architectures import ARCHITECTURES, CRNN, Frames
from hastalipi.models.onnx_files import load_weights
from hastalipi.reading.ctc.lattice import best_path
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.script import Alphabet, visible_text
from hastalipi.script.punctuation import tight
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective

Validation = Sequence[Specimen] | Mapping[str, Sequence[Specimen]]
"""One set of samples, or several by their names."""

_SHORTCUT_WEIGHT = 0.15
_WORD_WIDTH = 3  # In heights. A batch has the area of `batch_size` such words.
_WIDTHS = (48, 64, 80, 96, 112, 128, 160, 192, 224, 272, 320, 384, 448, 544, 672, 832, 1024, 1280, 1664, 2160)
"""The widths of the buckets, at a height of 32."""


class Supply(Protocol):
    """An endless source of words or lines."""

    def draw(self, rng: Random) -> Specimen:
        """The next one, augmented anew."""


def sequence_network(card: NetworkCard, weights: Path | None, seed: int = 0) -> CRNN:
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


def _prepared(sample: Specimen, card: NetworkCard) -> Ink:
    return for_reader(sample.ink, card.size, card.needs_blur, WIDEST_LINE).pixels


def greedy_readings(network: CRNN, card: NetworkCard, samples: Sequence[Specimen]) -> list[str]:
    """The greedy decoding, or best path, of each word or line."""
    texts, alphabet, device = [""] * len(samples), card.alphabet, next(network.parameters()).device
    for indices, batch in like_sized([_prepared(sample, card) for sample in samples], 16):
        for index, frames in zip(indices, network(torch.as_tensor(batch, device=device))[0].cpu().numpy(), strict=True):
            texts[index] = visible_text(alphabet.decode(best_path(frames)))
    return texts


def validation_scores(network: CRNN, card: NetworkCard, validation: Validation) -> dict[str, float]:
    """The mean of the sets' CERs, so that a large set does not outvote the others, and then each set's own."""
    errors, words_right = {}, []
    for name, samples in (validation if isinstance(validation, Mapping) else {"": validation}).items():
        labels = [tight(visible_text(sample.text)) for sample in samples]
        readings = [tight(reading) for reading in greedy_readings(network, card, samples)]
        errors[name] = text_scores(labels, readings).cer
        words_right += [label == text for label, text in zip(labels, readings, strict=True) if " " not in label]
    overall = {"cer": fmean(errors.values()), "word_accuracy": fmean(words_right or [0])}
    return overall | {f"cer/{name}": error for name, error in errors.items() if len(errors) > 1}


class SequenceObjective(Objective):
    """Read each word or line of a supply."""

    network: CRNN

    def __init__(
        self,
        network: CRNN,
        alphabet: Alphabet,
        height: int,
        supply: Supply,
        validation: Validation,
        blur: bool = False,
    ) -> None:
        """`blur` is for tuning a network whose card says that it `needs_blur`."""
        self.network, self.alphabet, self._height, self._supply = network, alphabet, height, supply
        self._validation = validation
        self._card = NetworkCard(
            architecture="", size=height, classes={"tokens": alphabet.tokens}, reads_lines=True, reads_sharp=not blur
        )

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        """Batches of equal area. Samples are bucketed by width and padded, as they are when a page is read."""
        widths = [round(width * self._height / 32) for width in _WIDTHS]
        buckets: list[list[tuple[Ink, list[int]]]] = [[] for _ in widths]
        while True:
            sample = self._supply.draw(rng)
            image = _prepared(sample, self._card)
            if (at := bisect_left(widths, image.shape[1])) == len(widths):
                continue
            buckets[at].append((image, self.alphabet.encode(sample.text)))
            if len(buckets[at]) >= size * _WORD_WIDTH * self._height // max(widths[at], 2 * self._height):
                (images, labels), buckets[at] = zip(*buckets[at], strict=True), []
                # A fixed width for each bucket keeps the number of shapes small, for which kernels are cached.
                batch = stacked([np.pad(images[0], ((0, 0), (0, widths[at] - images[0].shape[1]))), *images[1:]], 16)
                targets, lengths = packed(labels)
                yield {"images": torch.from_numpy(batch), "targets": targets, "lengths": lengths}

    def loss(self, batch: Batch) -> Tensor:
        return label_loss(self.network.frames(batch["images"]), batch)

    def read(self, words: Sequence[Specimen]) -> list[str]:
        """The greedy decoding of each word or line."""
        return greedy_readings(self.network, self._card, words)

    def validate(self) -> dict[str, float]:
        return validation_scores(self.network, self._card, self._validation)
