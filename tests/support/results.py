"""Readings that are laid out by hand, for testing what is done with a reading."""

from dataclasses import replace

from hastalipi.reading.results import Cell, Line, Page, Table, Word

HEIGHT, SPACING, LETTER = 40, 70, 16


def line_at(text, x, y, confidence=0.9):
    """A line whose code points are all equally wide."""
    words = []
    for each in text.split():
        words.append(Word(each, each, confidence, (x, y, x + LETTER * len(each), y + HEIGHT)))
        x += LETTER * (len(each) + 1)
    return Line(tuple(words))


def typeset(rows, **fields):
    """A page with a line for each row. Spaces at the start of a row indent it, and an empty row leaves a gap."""
    lines = [
        line_at(row, 50 + LETTER * (len(row) - len(row.lstrip())), 50 + SPACING * number)
        for number, row in enumerate(rows)
        if row
    ]
    return Page("scan.png", 1, 1000, 100 + SPACING * len(rows), tuple(lines), **fields)


def turned(page):
    """The same page as if its image lay a quarter turn further anticlockwise."""

    def on_its_side(line):
        boxes = [(y0, page.width - x1, y1, page.width - x0) for x0, y0, x1, y1 in (word.box for word in line.words)]
        words = tuple(replace(word, box=box) for word, box in zip(line.words, boxes, strict=True))
        return Line(words, *(tuple((y, page.width - x) for x, y in each) for each in (line.baseline, line.outline)))

    lines = tuple(map(on_its_side, page.lines))
    return replace(page, width=page.height, height=page.width, lines=lines, rotation=(page.rotation + 90) % 360)


def register():
    """A heading, a table with a merged, an empty and a two-line cell, and a closing line."""
    lines = (
        line_at("হাজিরা খাতা", 50, 20),
        line_at("নাম ও টাকা", 60, 110),
        line_at("রহিম", 60, 190),
        line_at("উদ্দিন", 60, 240),
        line_at("০১২০", 360, 190, confidence=0.3),
        line_at("করিম", 60, 310),
        line_at("সমাপ্ত", 50, 420),
    )
    rows = (
        (Cell("নাম ও টাকা", 0.9, (50, 100, 650, 180), column_span=2, lines=(1,)), Cell("", 1, (350, 100, 650, 180))),
        (
            Cell("রহিম উদ্দিন", 0.9, (50, 180, 350, 300), lines=(2, 3)),
            Cell("০১২০", 0.3, (350, 180, 650, 300), lines=(4,)),
        ),
        (Cell("করিম", 0.9, (50, 300, 350, 380), lines=(5,)), Cell("", 1, (350, 300, 650, 380))),
    )
    blocks = ((0,), (1, 2, 3, 4, 5), (6,))
    return Page("register.png", 1, 700, 500, lines, blocks=blocks, tables=(Table((50, 100, 650, 380), rows),))
