"""Nudging a sequence reader towards one hand."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from hastalipi.adaptation.hand import Hand
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import shrunk, trimmed
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.settings.training import Schedule
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.drawing import Random, drawn_from, mixed, sampled
from hastalipi.synthesis.noise import noisy, other_pen, with_gap
from hastalipi.synthesis.written import runs_of
from hastalipi.training.checkpoints import Weights
from hastalipi.training.lines import line_label
from hastalipi.training.loop import train
from hastalipi.training.sequence import SequenceObjective, sequence_network

_HEIGHT = 56
_WATCHED = 24


class _HandSupply:
    """A hand's words, and runs of them if `lines`, with the variety that one writer has from page to page."""

    def __init__(self, hand: Hand, lines: bool) -> None:
        pieces = [line.run(at, at + 1) for line in hand.lines for at in range(len(line.pieces))]
        words = pieces + [Specimen(shrunk(word.ink, _HEIGHT), word.text) for word in hand.words]
        self._any = mixed((0.5, drawn_from(words, 0.3)), (0.5 * lines, runs_of(hand.lines)))

    def draw(self, rng: Random) -> Specimen:
        word = self._any(rng)
        ink = np.ascontiguousarray(trimmed(distorted(Specimen(trimmed(word.ink), ""), rng, rng.uniform(0.35, 1.1)).ink))
        if len(word.text) > 1:
            ink = other_pen(ink, rng) if rng.random() < 0.4 else ink
            for _ in range(rng.binomial(len(word.text) // 5 + 1, 0.2)):
                ink = with_gap(ink, rng)
        return Specimen(noisy(ink, rng, 0.4), line_label(word.text))


class Tuner:
    """Tunes copies of one of a parent's readers, whose alphabet grows by what a hand needs."""

    def __init__(self, parent: Path, hand: Hand, lines: bool) -> None:
        self._parent, self._lines, card = parent, lines, read_card(parent)
        tokens = card.alphabet.grown(line_label(each.text) for each in hand.wholes).tokens
        self._card: NetworkCard = card.model_copy(update={"classes": {"tokens": tokens}})

    def tuned(self, name: str, hand: Hand, schedule: Schedule, frozen_stages: int) -> Weights:
        """The weights after training on a part of the hand. No writing is spent on choosing an epoch."""
        network, card = sequence_network(self._card, self._parent), self._card
        network.columns[:frozen_stages].requires_grad_(False)
        watched = [Specimen(each.ink, line_label(each.text)) for each in sampled(hand.wholes, _WATCHED)]
        supply = _HandSupply(hand, self._lines and card.reads_lines)
        train(name, SequenceObjective(network, card.alphabet, card.size, supply, watched), schedule)
        return network.state_dict()

    def save(self, tuned: Sequence[Weights], share: float, path: Path) -> None:
        """Write the parent's network, moved a `share` of the way to the mean of some tuned ones.

        The first half of the way brings nearly all of the gain, and little of the loss on other hands.
        """
        network = sequence_network(self._card, self._parent)
        for name, tensor in network.state_dict().items():
            if tensor.is_floating_point():
                tensor.lerp_(torch.stack([weights[name] for weights in tuned]).mean(dim=0), share)
        save_network(network, self._card, path)
