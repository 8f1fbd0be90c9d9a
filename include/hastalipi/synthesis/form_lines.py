"""Lines as forms and registers have them: digit boxes, rows of cells, printed labels, and fields left empty."""

import cv2
import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import Ink, resized, trimmed
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.script import FOREIGN
from hastalipi.script.letters import DIGITS
from hastalipi.script.punctuation import join_tokens
from hastalipi.synthesis import clutter
from hastalipi.synthesis.arithmetic import as_labelled, question_number
from hastalipi.synthesis.marks import latin_letters
from hastalipi.synthesis.numbers import Typecase
from hastalipi.synthesis.sampling import Draw, Random, mixed
from hastalipi.synthesis.sentences import Sentences, centred
from hastalipi.synthesis.strokes import BODY
from hastalipi.synthesis.synthesizer import Synthesizer


def _boxes(count: int, side: int, rng: Random) -> tuple[Ink, list[float]]:
    """A row of digit boxes with a margin around it, and the column of each box's middle."""
    width, margin = round(side * rng.uniform(0.72, 1.1)), side // 4
    apart = 0 if rng.random() < 0.75 else round(side * rng.uniform(0.1, 0.25))
    canvas = np.zeros((side + 2 * margin, count * (width + apart) + 2 * margin), np.uint8)
    level, thickness, is_comb = int(rng.integers(120, 256)), int(rng.integers(1, 3)), rng.random() < 0.12
    lefts = [margin + at * (width + apart) for at in range(count)]
    for left in lefts:
        top = margin + (side * 2 // 3 if is_comb else 0)
        corners = np.array([(left, top), (left, margin + side), (left + width, margin + side), (left + width, top)])
        cv2.polylines(canvas, [corners.astype(np.int32)], not is_comb, level, thickness)
    return canvas, [left + width / 2 for left in lefts]


class FormLines:
    """Draws the lines of forms, filled in with the digits of one writer and the words of `writing`."""

    def __init__(self, synthesizer: Synthesizer, sentences: Sentences, digits: Typecase, writing: Draw) -> None:
        self._synthesizer, self._sentences, self._digits, self._writing = synthesizer, sentences, digits, writing
        self.draw = mixed((0.3, self.digit_boxes), (0.33, self.labelled), (0.27, self.cells), (0.1, self.empty))

    def digit_boxes(self, rng: Random) -> Specimen:
        """A number with each digit in a box, which it may touch or cross. The last boxes may be empty."""
        text = "".join(DIGITS[at] for at in rng.integers(10, size=rng.choice([2, 3, 4, 4, 6, 8, 10, 11])))
        inks = self._digits.apart(text, rng, rng.uniform(2, 3))
        if inks is None:
            return self._sentences.number(rng)
        side = round(BODY * rng.uniform(1.1, 1.9))
        boxes, middles = _boxes(len(text) + int(rng.integers(3)) * (rng.random() < 0.2), side, rng)
        patches, widest = [Patch(boxes, 0, 0)], round((middles[1] - middles[0]) * rng.uniform(0.8, 1.05))
        for ink, middle in zip(inks, middles, strict=False):
            ink = resized(ink, min(ink.shape[1], widest), len(ink))
            x, y = np.array([middle - ink.shape[1] / 2, (len(boxes) - len(ink)) / 2]) + rng.normal(0, 0.05 * side, 2)
            patches.append(Patch(ink, round(x), round(y)))
        return Specimen(pasted(patches).ink, text)

    def _value(self, rng: Random) -> Specimen:
        return (self._sentences.number if rng.random() < 0.55 else self._writing)(rng)

    def labelled(self, rng: Random) -> Specimen:
        """A printed label in Bangla, in English or in both, and then its handwritten value."""
        words = [self._synthesizer.text(rng) for _ in range(rng.integers(1, 3))]
        english, dice = latin_letters(rng), rng.random()
        printed, tokens = " ".join(words), words
        if dice < 0.5:
            printed, tokens = f"{printed} ({english})", [*words, "(", FOREIGN, ")"]
        elif dice < 0.75:
            printed, tokens = english, [FOREIGN]
        if rng.random() < 0.3:
            number = question_number(rng)
            printed, tokens = f"{''.join(number)} {printed}", [*as_labelled(number), *tokens]
        if rng.random() < 0.85:
            printed, tokens = printed + (":" if rng.random() < 0.7 else " :"), [*tokens, ":"]
        label = self._synthesizer.renderer.line(printed, rng)
        value = self.digit_boxes(rng) if rng.random() < 0.2 else self._value(rng)
        if label is None:
            return value
        first, second = centred(label, scale=rng.uniform(0.5, 1.0)), centred(value.ink)
        start = first.ink.shape[1] + round(BODY * rng.uniform(0.25, 2.5))
        ink = pasted([first, Patch(second.ink, start, second.y + round(rng.normal(-2, 3)))]).ink
        return Specimen(ink, join_tokens([*tokens, value.text]))

    def cells(self, rng: Random) -> Specimen:
        """A row of a table. A wall separates two values as a space does."""
        values = [self._value(rng) for _ in range(rng.integers(2, 4))]
        patches, walls, x = [], [], 0
        for value in values:
            ink, _, y = centred(value.ink, scale=1)
            patches.append(Patch(ink, x, y + round(rng.normal(0, 2))))
            walls.append(x := x + ink.shape[1] + round(BODY * rng.uniform(-0.03, 1.3)))
            x += round(BODY * rng.uniform(0.03, 0.8))
        row = pasted(patches).ink
        ink = np.pad(row, ((int(rng.integers(3, 12)), int(rng.integers(3, 12))), (0, BODY * 3 // 2)))
        level, thickness, lean = int(rng.integers(120, 256)), int(rng.integers(1, 4)), round(rng.normal(0, 1.5))
        rules = np.zeros_like(ink)
        for wall in walls[: len(walls) - int(rng.integers(2))]:
            cv2.line(rules, (wall, 0), (wall + lean, len(ink)), level, thickness, cv2.LINE_AA)
        for y in (1, len(ink) - int(rng.integers(2, 9))):
            if rng.random() < 0.5:
                cv2.line(rules, (0, y), (ink.shape[1], y), level, thickness, cv2.LINE_AA)
        return Specimen(np.maximum(ink, rules), join_tokens(value.text for value in values))

    def empty(self, rng: Random) -> Specimen:
        """A field that nobody filled in, or bare paper. Its label is empty."""
        blank, dice = np.zeros((2 * BODY, int(rng.integers(3, 9)) * BODY), np.uint8), rng.random()
        if dice < 0.25:
            return Specimen(_boxes(int(rng.integers(2, 8)), round(1.5 * BODY), rng)[0], "")
        if dice < 0.55:
            return Specimen(trimmed(clutter.dotted_line(blank.shape, BODY, 1.5 * BODY, rng)), "")
        return Specimen((clutter.on_graph_paper if dice < 0.8 else clutter.on_dotted_paper)(blank, rng), "")
