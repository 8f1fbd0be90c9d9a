"""Writers who fill in registers and forms, and a camera that photographs the result."""

from collections import defaultdict
from functools import cache
from io import BytesIO

import cv2
import numpy as np
import pyarrow.parquet as parquet
from PIL import Image

from hastalipi.imaging.ink import find_ink, resized, trimmed
from hastalipi.imaging.shaping import Patch, Typeface, package_fonts, pasted
from hastalipi.script import label_fault, normalize
from hastalipi.script.letters import DIGITS
from support.making import WORDS

BLACK, BLUE = (20, 20, 20), (25, 35, 115)


@cache
def _typeface(size):
    return Typeface(package_fonts("justmytype_intl_south_asia", "NotoSansBengali*.ttf")[0].read_bytes(), size)


def printed(text, size=32):
    return _typeface(size).draw(text).ink


def _scaled(ink, height):
    return resized(ink, round(ink.shape[1] * height / len(ink)), round(height))


class FontHand:
    """A hand that writes in a font, which any usable model reads."""

    words = WORDS

    def write(self, text, height):
        return printed(text, round(height * 1.05))


class RealHand:
    """The words of one BanglaWriting writer, with the digits of one BanglaLekha writer."""

    def __init__(self, words, digits, rng):
        self._words, self._digits, self._rng = words, digits, rng
        self.words = sorted(words)
        self._pen, self._gap = rng.uniform(0.055, 0.085), rng.uniform(0.04, 0.2)

    def _digit(self, digit, height):
        """The stored digits are small and bold, so they are enlarged and then thinned to the pen's width."""
        large = _scaled(trimmed(_ink(self._digits[digit], find=False)), 120)
        mask = np.pad(cv2.GaussianBlur(large, (0, 0), 2) > 110, 8).astype(np.uint8)
        depth = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
        ridge = (depth > 1.5) & (depth >= cv2.dilate(depth, np.ones((5, 5), np.uint8)) - 1.2)
        pen = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (round(self._pen * 110),) * 2)
        ink = trimmed(cv2.dilate(ridge.astype(np.uint8) * 255, pen))
        return _scaled(ink, height * self._rng.uniform(0.75, 0.9) / max(ink.shape[1] / len(ink) / 1.2, 1))

    def _piece(self, text, height):
        if text in self._words:
            return _scaled(trimmed(_ink(self._words[text])), height * self._rng.uniform(0.95, 1.15))
        if text in DIGITS:
            return self._digit(text, height)
        mark = np.zeros((100, 50), np.uint8)
        ends = {"/": [(40, 8), (8, 92)], "-": [(6, 50), (42, 48)], ",": [(28, 80), (18, 98)], ".": [(22, 82), (24, 85)]}
        cv2.line(mark, *ends[text], 255, round(self._pen * 90), cv2.LINE_AA)
        return _scaled(mark[:, mark.any(axis=0)], height)

    def write(self, text, height):
        patches, x = [], 0
        for word in text.split():
            for piece in [word] if word in self._words else word:
                ink = self._piece(piece, height)
                patches.append(Patch(ink, x, round(self._rng.normal(-len(ink) / 2, height / 30))))
                x += ink.shape[1] + round(self._gap * height)
            x += round(0.4 * height)
        return pasted(patches).ink


def _ink(content, find=True):
    gray = np.asarray(Image.open(BytesIO(content)).convert("L"))
    return find_ink(gray) if find else gray


def _by_writer(path, wanted):
    found = defaultdict(dict)
    for row in parquet.read_table(path, columns=["image", "text", "writer"]).to_pylist():
        if wanted(text := normalize(row["text"])):
            found[row["writer"]][text] = row["image"]["bytes"]
    return list(found.values())


def real_hands(data, split, rng):
    """An endless supply of hands from one split of the public sets."""

    def is_word(text):
        return len(text) > 2 and all("\u0981" <= sign < "\u09e6" for sign in text) and not label_fault(text)

    words = [own for own in _by_writer(data / "banglawriting" / f"{split}.parquet", is_word) if len(own) > 15]
    digits = [own for own in _by_writer(data / "banglalekha" / f"{split}.parquet", str.isdigit) if len(own) == 10]
    while True:
        yield RealHand(words[rng.integers(len(words))], digits[rng.integers(len(digits))], rng)


def value_of(kind, hand, rng, length=11):
    """Something that a hand may write in a column or a field of some kind."""
    if kind == "text":
        return " ".join(rng.choice(hand.words, rng.integers(1, 3)))
    if kind == "word":
        return str(rng.choice(hand.words))
    if kind == "date":
        year = str(rng.integers(1950, 2026))[rng.choice([0, 2]) :]
        text = str(rng.choice(list("//-."))).join([f"{rng.integers(1, 29):02}", f"{rng.integers(1, 13):02}", year])
    elif kind == "amount":
        text = str(rng.choice(["{}", "{}", "{:,}", "{}/-"])).format(rng.integers(1, 900) * rng.choice([5, 50]))
    else:
        text = "".join(map(str, rng.integers(10, size=length)))
    return text.translate(str.maketrans("0123456789", DIGITS))


class Paper:
    """A white sheet to print and write on."""

    def __init__(self, width, height):
        self.pixels = np.full((height, width, 3), 255, np.uint8)

    def put(self, ink, x, middle, colour=BLACK):
        top = round(middle - len(ink) / 2)
        area = self.pixels[top : top + len(ink), round(x) : round(x) + ink.shape[1]]
        area[:] = area * (1 - ink[: len(area), : area.shape[1], None] / 255 * (1 - np.array(colour) / 255))

    def line(self, start, end, thickness=2, colour=BLACK):
        left, top = min(start[0], end[0]), min(start[1], end[1])
        self.pixels[top : max(start[1], end[1]) + thickness, left : max(start[0], end[0]) + thickness] = colour

    def box(self, x0, y0, x1, y1, cells=1):
        for y in (y0, y1):
            self.line((x0, y), (x1, y))
        for x in np.linspace(x0, x1, cells + 1).round().astype(int).tolist():
            self.line((x, y0), (x, y1))

    def dots(self, x0, x1, y, step=9, length=3):
        for x in range(x0, x1, step):
            self.pixels[y : y + 3, x : x + length] = BLACK

    def image(self):
        return Image.fromarray(self.pixels)


def fitted(ink, width):
    """Writing that is made smaller if it would not fit into a width."""
    return ink if ink.shape[1] <= width else _scaled(ink, len(ink) * width / ink.shape[1])


def photographed(image, rng, bend=0.006, tilt=4.0):
    """A sheet on a desk: bent, tilted, in perspective and uneven light, a little blurred, and saved as a JPEG."""
    sheet = np.asarray(image)
    size = np.array(sheet.shape[1::-1], np.float32)
    xs, ys = np.meshgrid(*(np.arange(side, dtype=np.float32) for side in size))
    waves = [
        np.sin(each / side * rng.uniform(2, 5) + rng.uniform(0, 6)) for each, side in ((ys, size[1]), (xs, size[0]))
    ]
    shifts = (np.float32(bend * size.max() * rng.uniform(0.3, 1)) * wave.astype(np.float32) for wave in waves)
    desk = rng.integers(50, 130, 3).tolist()
    sheet = cv2.remap(sheet, xs + next(shifts), ys + next(shifts), cv2.INTER_LINEAR, borderValue=desk)

    square, angle = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32), np.radians(rng.uniform(-tilt, tilt))
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = ((square - 0.5 + rng.uniform(-0.03, 0.03, (4, 2))) * size @ turn) * rng.uniform(0.8, 1)
    corners -= corners.min(axis=0) - 70
    view = cv2.getPerspectiveTransform(square * size, corners.astype(np.float32))
    photo = cv2.warpPerspective(sheet, view, (corners.max(axis=0) + 70).astype(int).tolist(), borderValue=desk)

    light = cv2.resize(rng.uniform(0.62, 0.98, (2, 3)).astype(np.float32), photo.shape[1::-1])
    noise = 3 * rng.standard_normal(photo.shape[:2], np.float32)
    photo = cv2.GaussianBlur(photo, (0, 0), rng.uniform(0.5, 1.1)) * light[..., None] + noise[..., None]
    file = BytesIO()
    Image.fromarray(photo.clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=80)
    return Image.open(file)
