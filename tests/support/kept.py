"""Pages for a collection, with made-up readings, so that no model has to run."""

from PIL import Image

from hastalipi.collection import Correct, prepare_page
from hastalipi.imaging.decode import first_picture
from hastalipi.reading.results import Candidate, Line, Page, Word
from support.making import encoded

SIZE = (600, 500)
TEXTS = ("আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা")


def box(row, first=0, last=2):
    """The box around some words of a line."""
    return (20 + 100 * first, 20 + 50 * row, 100 + 100 * last, 50 + 50 * row)


def outline(row, first=0, last=2):
    x0, y0, x1, y1 = box(row, first, last)
    return ((x0, y0), (x1, y0), (x1, y1), (x0, y1))


def line(text, row, first=0, confidence=0.9):
    """In a word such as ``ক|খ``, the second reading is a candidate with a chance of 0.05."""
    words = []
    for column, readings in enumerate((word.split("|") for word in text.split()), first):
        candidates = (Candidate(readings[0], confidence), *(Candidate(other, 0.05) for other in readings[1:]))
        words.append(Word(readings[0], readings[0], confidence, box(row, column, column), candidates=candidates))
    return Line(tuple(words))


def reading(texts=TEXTS, source="letter.png", number=1, **fields):
    lines = [line(text, row) if isinstance(text, str) else text for row, text in enumerate(texts) if text]
    return Page(source, number, *SIZE, tuple(lines), **fields)


def image_file(seed=0):
    image = Image.new("L", SIZE, 255)
    image.putpixel((seed % SIZE[0], SIZE[1] - 1 - seed // SIZE[0]), 0)
    return encoded(image)


def new_page(texts=TEXTS, seed=0, model="starter", **fields):
    content = image_file(seed)
    return prepare_page(content, reading(texts, **fields), first_picture(content), model)


def correct(collection, page, row, text):
    """Correct a line as someone who is looking at `page`."""
    return collection.edit(page.id, [Correct(line=page.lines[row].id, revision=page.revision, text=text)])


def texts(page):
    return [each.text for each in page.shown_lines]
