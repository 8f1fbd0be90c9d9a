"""Ink that is not a word: crossed-out writing, drawings, and other scripts."""

import string

import cv2
import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import trimmed
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.script import FOREIGN, STRUCK_OUT
from hastalipi.synthesis.rendered import Renderer
from hastalipi.synthesis.sampling import Random


def struck_out(word: Specimen, rng: Random) -> Specimen:
    """A word with lines or a scribble through its body."""
    ink = word.ink.copy()
    height, width = ink.shape
    is_scribbled = rng.random() < 0.25
    for _ in range(rng.integers(5, 12) if is_scribbled else rng.integers(1, 4)):
        xs = np.linspace(0, width, 2 if rng.random() < 0.7 else max(width // 10, 3))
        ys = height * (0.55 + rng.uniform(0.03, 0.2, len(xs)) * (-1) ** (np.arange(len(xs)) + rng.integers(2)))
        cv2.polylines(ink, [np.stack([xs, ys], 1).astype(np.int32)], False, 255, max(height // 26, 1), cv2.LINE_AA)
    return Specimen(ink, STRUCK_OUT)


def punctuated(word: Specimen, mark: Specimen, rng: Random) -> Specimen:
    """A word with a handwritten mark of punctuation after it."""
    height, width = word.ink.shape
    size, top = (0.6, 0.25) if mark.text in "।?!" else (0.25, 0.45 if mark.text == "-" else 0.65)
    scale = height * size / max(mark.ink.shape)
    ink = np.asarray(cv2.resize(mark.ink, [max(round(side * scale), 2) for side in mark.ink.shape[::-1]]), np.uint8)
    after = Patch(ink, width + round(height * rng.uniform(0.03, 0.3)), round(height * top))
    return Specimen(pasted([Patch(word.ink, 0, 0), after]).ink, word.text + mark.text)


def drawing(rng: Random) -> Specimen:
    """A doodle of loops, boxes and zigzags."""
    size = np.array([rng.integers(70, 200), 80])
    ink = np.zeros(size[::-1], np.uint8)
    for _ in range(rng.integers(2, 6)):
        points = (rng.random((rng.integers(3, 8), 2)) * size).astype(np.int32)
        shape = rng.integers(3)
        if shape == 0:
            cv2.ellipse(ink, (size // 4 + points[0] // 2).tolist(), (points[1] // 3 + 5).tolist(), 0, 0, 360, 255, 2)
        elif shape == 1:
            cv2.rectangle(ink, points[0].tolist(), points[1].tolist(), 255, 2)
        else:
            cv2.polylines(ink, [points], bool(rng.integers(2)), 255, 2, cv2.LINE_AA)
    return Specimen(trimmed(ink), FOREIGN)


def latin_letters(rng: Random) -> str:
    """A run of random letters, in the cases that English words have."""
    letters = "".join(rng.choice(list(string.ascii_lowercase + "aeeiounrst"), rng.integers(3, 10)))
    return str(rng.choice([letters, letters, letters.title(), letters.upper()]))


def foreign(renderer: Renderer, rng: Random) -> Specimen:
    """Latin letters in one of the fonts, or a drawing."""
    word = renderer.render(latin_letters(rng), rng)
    return Specimen(word.ink, FOREIGN) if word and rng.random() < 0.7 else drawing(rng)
