"""Model-labelled grapheme boxes for real words, whose transcripts say which graphemes there are but not where."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import Boxes, as_boxes, whole_pixels
from hastalipi.imaging.ink import cropped
from hastalipi.progress import tracked
from hastalipi.reading.networks.network import Network
from hastalipi.reading.recognition import CRNNRecognizer, HybridRecognizer
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import FOREIGN, STRUCK_OUT, split_graphemes
from hastalipi.synthesis.sampling import Random

METHODS = ("detector", "alignment", "better of both")

_CHUNK = 512
_LEAST_AGREEMENT = -6.0  # The mean log-probability of a word's graphemes, below which its boxes are dropped.


class _Proposal(NamedTuple):
    boxes: Boxes
    agreement: float
    right: int


def boxable(word: Specimen) -> bool:
    """Whether a word lacks boxes and consists of graphemes that could have one each."""
    return word.boxes is None and not {" ", STRUCK_OUT, FOREIGN} & set(word.text)


def aligned(sequence: Network, words: Sequence[Specimen]) -> list[Specimen]:
    """The words with boxes from a line reader's forced alignment, where it finds their text plausible."""
    engine, boxed = CRNNRecognizer(sequence), []
    for start in tracked(range(0, len(words), _CHUNK), "aligning batches of words"):
        chunk = words[start : start + _CHUNK]
        for word, sighting in zip(
            chunk, engine.recognize_words([word.ink for word in chunk], Stopwatch()), strict=True
        ):
            plausible = boxable(word) and sighting.lattice.likelihoods([word.text])[0] > -2 - len(word.text)
            boxed.append(replace(word, boxes=sighting.boxes(word.text)) if plausible else word)
    return boxed


class BoxLabeller:
    """Proposes boxes with the detector and with a forced alignment, and checks both against the transcript."""

    def __init__(self, detector: Network, recognizer: Network, sequence: Network) -> None:
        self._hybrid, self._card, self._sequence = HybridRecognizer(detector, recognizer), recognizer.card, sequence

    def _checked(self, words: Sequence[Specimen], found: Sequence[Boxes | None]) -> Iterator[_Proposal | None]:
        graphemes = [split_graphemes(word.text) for word in words]
        boxes = [
            as_boxes([] if own is None or len(own) != len(pieces) else own)
            for own, pieces in zip(found, graphemes, strict=True)
        ]
        for pieces, own, outputs in zip(
            graphemes, boxes, self._hybrid.recognize([word.ink for word in words], boxes), strict=True
        ):
            if not len(own):
                yield None
                continue
            rows = list(zip(outputs, self._card.class_numbers(pieces), strict=True))
            agreement = sum(
                head[n] for heads, numbers in rows for head, n in zip(heads, numbers, strict=True) if n >= 0
            )
            right = sum([head.argmax() for head in heads] == numbers.tolist() for heads, numbers in rows)
            yield _Proposal(own, float(agreement) / len(rows), right)

    def proposals(
        self, words: Sequence[Specimen], methods: Sequence[str] = METHODS
    ) -> dict[str, list[_Proposal | None]]:
        """Each method's boxes for each word, where they agree with its transcript."""
        found: dict[str, list[_Proposal | None]] = {
            method: [] for method in METHODS[:2] if {method, METHODS[2]} & set(methods)
        }
        for start in tracked(range(0, len(words), _CHUNK), "boxing batches of words"):
            chunk = words[start : start + _CHUNK]
            if "detector" in found:
                found["detector"] += self._checked(
                    chunk, [each.boxes for each in self._hybrid.detect([word.ink for word in chunk])]
                )
            if "alignment" in found:
                found["alignment"] += self._checked(chunk, [word.boxes for word in aligned(self._sequence, chunk)])
        pairs = zip(*found.values(), strict=True)
        found[METHODS[2]] = [max(filter(None, pair), key=lambda each: each.agreement, default=None) for pair in pairs]
        return {
            method: [each if each and each.agreement > _LEAST_AGREEMENT else None for each in found[method]]
            for method in methods
        }

    def compare(self, words: Sequence[Specimen]) -> dict[str, dict[str, float]]:
        """For each method, the share of words that it boxes and of graphemes that the recognizer then reads right."""
        graphemes = max(sum(len(split_graphemes(word.text)) for word in words), 1)
        return {
            method: {
                "words_boxed": sum(each is not None for each in found) / max(len(words), 1),
                "graphemes_right": sum(each.right for each in found if each) / graphemes,
            }
            for method, found in self.proposals(words).items()
        }


def grapheme_crops(word: Specimen) -> list[Specimen]:
    """A boxed word's graphemes, cut out. There are none if its boxes and its text disagree in number."""
    boxes, graphemes = as_boxes([] if word.boxes is None else word.boxes), split_graphemes(word.text)
    pairs = zip(boxes, graphemes, strict=True) if len(boxes) == len(graphemes) else []
    return [
        Specimen(cropped(word.ink, whole_pixels(box, word.ink.shape[1], len(word.ink))), text) for box, text in pairs
    ]


def jittered_crop(word: Specimen, rng: Random) -> Specimen:
    """One grapheme of a boxed word, cut about as inexactly as a detector cuts."""
    boxes = as_boxes(word.boxes)
    index = rng.integers(len(boxes))
    slip = rng.standard_normal(4, np.float32) * np.minimum(
        0.045 * len(word.ink), 0.12 * np.tile(boxes[index, 2:] - boxes[index, :2], 2)
    )
    return Specimen(
        cropped(word.ink, whole_pixels(boxes[index] + slip, word.ink.shape[1], len(word.ink))),
        split_graphemes(word.text)[index],
    )
