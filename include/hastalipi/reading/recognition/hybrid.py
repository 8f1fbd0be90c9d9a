"""The hybrid recognizer of Salekin and Maung, which detects a word's graphemes and classifies each."""

from collections.abc import Sequence

import numpy as np

from hastalipi.imaging.boxes import Boxes, whole_pixels
from hastalipi.imaging.ink import Ink, cropped
from hastalipi.imaging.prepare import for_detector, for_recognizer
from hastalipi.reading.ctc.lattice import Floats, Lattice
from hastalipi.reading.networks.detection import Detections, grapheme_detections
from hastalipi.reading.networks.network import Network
from hastalipi.reading.recognition.output import Recognition
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import Alphabet
from hastalipi.script.drawn import cluster_tokens, vowel_tokens
from hastalipi.script.graphemes import split_consonant_sign

_STRIDE = 32  # The detector's input is padded to a multiple of this.
_REAL_BOX = 0.55  # The chance that a box holds a grapheme is its score plus this, up to 1.


def _padded(tokens: list[str], length: int) -> list[str]:
    return (tokens + [""] * length)[:length]


def _slots(head: str, name: str) -> list[str]:
    """The tokens that one class puts into its head's frames of a grapheme; "" is the blank."""
    if head == "root":
        return _padded(cluster_tokens(name), 3)
    if head == "vowel":
        return list(vowel_tokens(name))
    reph, phalas, nasal = split_consonant_sign(name)
    return [*_padded(cluster_tokens(phalas), 2), reph, nasal]


class HybridRecognizer:
    """Cuts a word into graphemes with the detector, and names the three parts of each with the recognizer.

    Each box becomes a fixed run of frames, one for each place in which a grapheme can have a token, and then a gap.
    """

    _FRAMES = (
        ("vowel", 0),  # ি, ে or ৈ
        *(("root", slot) for slot in range(3)),
        *(("consonant", slot) for slot in range(3)),  # Two phalas and the reph.
        ("vowel", 1),
        ("consonant", 3),  # The chandrabindu.
    )
    _DOUBT = 2e-3  # The chance that any frame holds something that neither network saw, as after a wrong cut.

    def __init__(self, detector: Network, recognizer: Network) -> None:
        self._detector, self._recognizer = detector, recognizer
        slots = {head: [_slots(head, name) for name in names] for head, names in recognizer.card.classes.items()}
        self._alphabet = Alphabet(
            tuple(sorted({token for rows in slots.values() for row in rows for token in row} - {""}))
        )
        one_hot = np.eye(len(self._alphabet), dtype=np.float32)
        self._spreads = [
            (list(slots).index(head), one_hot[[self._alphabet.classes.get(row[slot], 0) for row in slots[head]]])
            for head, slot in self._FRAMES
        ]

    def detect(self, inks: Sequence[Ink]) -> list[Detections]:
        """The graphemes' boxes in each word, from left to right."""
        height = self._detector.card.size
        prepared = [for_detector(ink, height) for ink in inks]
        found = [
            grapheme_detections(maps, height) for maps in self._detector([each.pixels for each in prepared], _STRIDE)
        ]
        return [
            Detections(each.to_source(boxes), scores) for each, (boxes, scores) in zip(prepared, found, strict=True)
        ]

    def crops(self, inks: Sequence[Ink], boxes: Sequence[Boxes]) -> list[Ink]:
        """The recognizer's input for each box of each word, one word after another."""
        size = self._recognizer.card.size
        return [
            for_recognizer(cropped(ink, whole_pixels(box, ink.shape[1], ink.shape[0])), size)
            for ink, own in zip(inks, boxes, strict=True)
            for box in own
        ]

    def recognize(self, inks: Sequence[Ink], boxes: Sequence[Boxes]) -> list[list[tuple[Floats, ...]]]:
        """For each box of each word, the log-probabilities of the three heads."""
        outputs = iter(self._recognizer(self.crops(inks, boxes)))
        return [[next(outputs) for _ in own] for own in boxes]

    def _lattice(self, heads: list[tuple[Floats, ...]], scores: Floats) -> Lattice:
        run = len(self._FRAMES) + 1
        frames = np.zeros((len(heads) * run + 1, len(self._alphabet)), np.float32)
        frames[::run, 0] = 1
        if heads:
            chances = [np.exp(head) for head in map(np.stack, zip(*heads, strict=True))]
            real = np.minimum(_REAL_BOX + scores, 1)[:, None]  # A doubtful box may be nothing at all.
            for slot, (head, spread) in enumerate(self._spreads, start=1):
                frames[slot::run] = real * (chances[head] @ spread)
                frames[slot::run, :1] += 1 - real
        frames[:, 0] += self._DOUBT
        return Lattice(np.log((frames + self._DOUBT / len(self._alphabet)) / (1 + 2 * self._DOUBT)), self._alphabet)

    def recognize_words(self, inks: Sequence[Ink], watch: Stopwatch) -> list[Recognition]:
        """Recognize cut-out words."""
        with watch.stage("detection"):
            found = self.detect(inks)
        with watch.stage("recognition"):
            heads = self.recognize(inks, [each.boxes for each in found])
            lattices = [self._lattice(own, each.scores) for own, each in zip(heads, found, strict=True)]
        return [
            Recognition(ink, lattice, lattice, (0, ink.shape[1]), each.boxes)
            for ink, lattice, each in zip(inks, lattices, found, strict=True)
        ]
