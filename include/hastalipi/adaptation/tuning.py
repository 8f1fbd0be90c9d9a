"""Fine-tuning a line reader on a little writing: one hand's, or an archive's self-labelled lines."""

from collections.abc import Sequence
from pathlib import Path

from hastalipi.adaptation.hand import Hand
from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.history import History
from hastalipi.imaging.ink import shrunk
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint
from hastalipi.synthesis.augmentation import Augmentation
from hastalipi.synthesis.sampling import Random, drawn_from, mixed, sampled
from hastalipi.synthesis.sentences import centred, in_a_row
from hastalipi.synthesis.written import run_length, runs_of
from hastalipi.training.checkpoints import Weights
from hastalipi.training.ctc_objective import SequenceObjective, sequence_network
from hastalipi.training.line_supply import line_label
from hastalipi.training.loop import train
from hastalipi.training.weights import interpolated, mean_weights

_HEIGHT = 56  # Augmentation costs by the pixel, and no reader sees more than this.
_WATCHED = 24  # So many training samples are read after each epoch, for the log.
_ONE_HAND = 0.75  # The strength of augmentation that covers how one writer varies from page to page.


class _HandSupply:
    """A hand's words, and its lines too if the network reads `lines`."""

    def __init__(self, hand: Hand, lines: bool, strength: float) -> None:
        pieces = [line.run(at, at + 1) for line in hand.lines for at in range(len(line.pieces))]
        words = pieces + [Specimen(shrunk(word.ink, _HEIGHT), word.text) for word in hand.words]
        self._word = mixed((1, drawn_from(words, 0.3)))
        runs = runs_of(hand.lines)
        # Without any line to learn from, the network would forget the space between words.
        self._any = mixed((0.5, self._word), (0.5 * lines, runs), (0.15 * lines * (not runs), self._in_a_row))
        self._augmented = Augmentation(strength, runs or self._word)

    def _in_a_row(self, rng: Random) -> Specimen:
        words = [self._word(rng) for _ in range(run_length(rng))]
        return in_a_row([(word.text, centred(word.ink, scale=1)) for word in words], rng)

    def draw(self, rng: Random) -> Specimen:
        sample = self._augmented(self._any(rng), rng)
        return Specimen(sample.ink, line_label(sample.text))


class Tuner:
    """Fine-tunes copies of a parent's line reader, whose alphabet grows by what the writing needs."""

    def __init__(self, parent: Path, hand: Hand, lines: bool, strength: float = _ONE_HAND) -> None:
        """`strength` is that of the augmentation."""
        self._parent, self._lines, self._strength, card = parent, lines, strength, read_card(parent)
        tokens = card.alphabet.grown(line_label(each.text) for each in hand.wholes).tokens
        self._card: NetworkCard = card.model_copy(update={"classes": {"tokens": tokens}})

    def train(
        self, name: str, hand: Hand, schedule: Schedule, frozen_stages: int, checkpoint: Checkpoint | None = None
    ) -> tuple[Weights, History]:
        """The weights after the last epoch. No writing is spent on choosing one, and training samples cannot."""
        network, card = sequence_network(self._card, self._parent), self._card
        network.columns[:frozen_stages].requires_grad_(False)
        watched = [Specimen(each.ink, line_label(each.text)) for each in sampled(hand.wholes, _WATCHED)]
        supply = _HandSupply(hand, self._lines and card.reads_lines, self._strength)
        objective = SequenceObjective(network, card.alphabet, card.size, supply, watched, card.needs_blur)
        history = train(name, objective, schedule, checkpoint, keep_last=True)
        return network.state_dict(), history

    def tuned(self, name: str, hand: Hand, schedule: Schedule, frozen_stages: int) -> Weights:
        """The weights of `train`."""
        return self.train(name, hand, schedule, frozen_stages)[0]

    def save(self, tuned: Sequence[Weights], share: float, path: Path) -> None:
        """Write the parent's network, moved a `share` of the way to the mean of some tuned ones.

        The first half of the way brings nearly all of the gain, and little of the loss on other hands.
        """
        network = sequence_network(self._card, self._parent)
        network.load_state_dict(interpolated(network.state_dict(), mean_weights(tuned), share))
        save_network(network, self._card, path)
