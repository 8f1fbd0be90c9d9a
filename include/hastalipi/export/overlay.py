"""A picture of a reading: the page with its words and its unread ink boxed, and the text beside it."""

from statistics import median

from PIL import Image, ImageDraw, ImageFont

from hastalipi.imaging.shaping import Patch, Typeface, default_font
from hastalipi.reading.results import Page

COLOURS = ("#1f6feb", "#c2620a", "#8250df", "#0f8a8a")
"""For neighbouring graphemes, in turn."""

_SURE, _UNSURE, _UNSURE_GROUND = "#11693a", "#b3261e", "#fde0dc"
_UNREAD, _UNREAD_LABEL_SIZE = "#8a1fb8", 20
_WORD_HEIGHT = 56  # The page is scaled towards this.
_LONGEST_SIDE = 3000
_TEXT_SIZE, _LEADING = 30, 44


def _baselines(page: Page, scale: float) -> list[int]:
    """Each line's text stands level with the line, as far as the lines before it leave room."""
    rows, last, firsts = [], 0, {block[0] for block in page.blocks[1:]}
    for number, line in enumerate(page.lines):
        level = median((word.box[1] + word.box[3]) / 2 for word in line.words) * scale + _TEXT_SIZE / 3
        # Blocks stand side by side on the page, and their texts one under another.
        wanted = round(level) if len(page.blocks) == 1 and not page.rotation else 0
        rows.append(last := max(wanted, last + _LEADING * (2 if number in firsts else 1)))
    return rows


def _set(page: Page, baselines: list[int]) -> list[Patch | None]:
    """Each word's text in its place, from a left margin at 0."""
    typeface, labels = Typeface(default_font(), _TEXT_SIZE), []
    for line, baseline in zip(page.lines, baselines, strict=True):
        x = 0
        for word in line.words:
            labels.append(label := typeface.draw(word.text))
            if label:
                labels[-1] = Patch(label.ink, x, baseline + label.y)
                x += label.ink.shape[1] + _TEXT_SIZE // 3
    return labels


def _draw_unread(canvas: Image.Image, page: Page, scale: float) -> None:
    """Tint each patch of ink that gave no text, and write its reason at its top left corner."""
    draw, font = ImageDraw.Draw(canvas, "RGBA"), ImageFont.load_default(_UNREAD_LABEL_SIZE)
    for unread in page.unread:
        box = [side * scale for side in unread.box]
        draw.rectangle(box, f"{_UNREAD}22", _UNREAD, width=3)
        width, height = font.getlength(unread.reason) + 8, _UNREAD_LABEL_SIZE + 6
        x, y = max(min(box[0], page.width * scale - width), 0), max(box[1] - height, 0)
        draw.rectangle((x, y, x + width, y + height), _UNREAD)
        draw.text((x + 4, y), unread.reason, "white", font)


def overlay(page: Page, image: Image.Image, min_confidence: float = 0.5) -> Image.Image:
    """Doubtful words are red on both sides, and the others green. Unread ink is purple, with its reason.

    An image of a single word also shows the boxes of its graphemes.
    """
    if not page.words:
        _draw_unread(canvas := image.convert("RGB"), page, 1)
        return canvas
    height = median(min(word.box[3] - word.box[1], word.box[2] - word.box[0]) for word in page.words)
    scale = min(_WORD_HEIGHT / height, _LONGEST_SIDE / max(image.size))
    shown = image.resize([max(round(side * scale), 1) for side in image.size])
    baselines, left = _baselines(page, scale), shown.width + _TEXT_SIZE
    labels = _set(page, baselines)
    width = left + max(label.x + label.ink.shape[1] if label else 0 for label in labels) + _TEXT_SIZE
    canvas = Image.new("RGB", (width, max(shown.height, baselines[-1] + _TEXT_SIZE)), "white")
    canvas.paste(shown)
    _draw_unread(canvas, page, scale)
    draw = ImageDraw.Draw(canvas)
    draw.line((shown.width, 0, shown.width, canvas.height), "#c8c8c8")
    for word, label in zip(page.words, labels, strict=True):
        sure = word.confidence >= min_confidence
        draw.rectangle([side * scale for side in word.box], outline=_SURE if sure else _UNSURE, width=1 if sure else 3)
        for index, grapheme in enumerate(word.graphemes if len(labels) == 1 else ()):
            draw.rectangle([side * scale for side in grapheme.box], outline=COLOURS[index % len(COLOURS)], width=2)
        if label:
            x, (rows, columns) = left + label.x, label.ink.shape
            if not sure:
                draw.rectangle((x - 3, label.y - 3, x + columns + 3, label.y + rows + 3), _UNSURE_GROUND)
            canvas.paste(_SURE if sure else _UNSURE, (x, label.y), Image.fromarray(label.ink))
    return canvas
