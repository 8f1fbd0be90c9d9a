"""Teaching a sequence reader with CTC."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.prepare import for_sequence, like_sized, stacked
from hastalipi.models.sequence import Frames, SequenceNetwork
from hastalipi.reading.lattice import best_path
from hastalipi.script import Alphabet, visible_text
from hastalipi.synthesis.word import Random, Word
from hastalipi.training.loop import Batch, Objective, by_width
from hastalipi.training.words import WordSupply

_POOL = 12  # Batches drawn at once, to be sorted by width.
_SHORTCUT_WEIGHT = 0.15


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
    """Read each word of a supply."""

    network: SequenceNetwork

    def __init__(
        self, network: SequenceNetwork, alphabet: Alphabet, height: int, supply: WordSupply, validation: Sequence[Word]
    ) -> None:
        self.network, self.alphabet, self._height, self._supply = network, alphabet, height, supply
        self._validation = validation

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            words = [self._supply.draw(rng) for _ in range(_POOL * size)]
            images = [for_sequence(word.ink, self._height).pixels[:, : 12 * self._height] for word in words]
            for chosen in by_width(images, size, rng):
                targets, lengths = packed([self.alphabet.encode(words[index].text) for index in chosen])
                batch = stacked([images[index] for index in chosen], 16)
                yield {"images": torch.from_numpy(batch), "targets": targets, "lengths": lengths}

    def loss(self, batch: Batch) -> Tensor:
        return label_loss(self.network.frames(batch["images"]), batch)

    def read(self, words: Sequence[Word]) -> list[str]:
        """The network's best path through each word."""
        texts = [""] * len(words)
        for indices, batch in like_sized([for_sequence(word.ink, self._height).pixels for word in words], 16):
            for index, frames in zip(indices, self.network(self.on_device(batch))[0].cpu().numpy(), strict=True):
                texts[index] = visible_text(self.alphabet.decode(best_path(frames)))
        return texts

    def validate(self) -> dict[str, float]:
        scores = text_scores([visible_text(word.text) for word in self._validation], self.read(self._validation))
        return {"cer": scores.cer, "word_accuracy": scores.word_accuracy}
