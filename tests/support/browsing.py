"""Pages with known readings for the tests of the server, and requests to it."""

import uuid

import urllib3
from PIL import PngImagePlugin

from hastalipi.collection import Collection, prepare_page
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Candidate, Line, Page, Word
from hastalipi.store import open_store
from support.making import encoded, page_image

LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা", "সকাল কর্ম উত্তর"]
DOUBTS = {"বাতাস": ["বাতাসা", "বাদাম"], "দেশ": ["শেষ"]}


def ask(url, method="GET", **options):
    return urllib3.PoolManager(retries=False, timeout=120).request(method, url, **options)


def unique_file(image):
    """The image as a PNG that no other test has, and so with a page id of its own."""
    (note := PngImagePlugin.PngInfo()).add_text("Comment", uuid.uuid4().hex)
    return encoded(image, pnginfo=note)


def word_as_read(text, box, doubts):
    confidence = 0.5 if text in doubts else 0.99
    others = (Candidate(other, 0.2) for other in doubts.get(text, ()))
    return Word(text, text, confidence, box, candidates=(Candidate(text, confidence), *others))


def reading(lines=LINES, doubts=DOUBTS, name="letter.png", number=1, **details):
    """An image of some lines, and a reading of it in which the words of `doubts` have those other candidates."""
    image, boxes = page_image(lines)
    boxes = iter(boxes)
    read = tuple(Line(tuple(word_as_read(text, next(boxes), doubts) for text in line.split())) for line in lines)
    return image, Page(name, number, *image.size, read, **details)


def keep(collection, image, page, file=None, model="starter"):
    """Put a reading into a collection without running a model."""
    return collection.add(prepare_page(file or unique_file(image), page, Picture(image, page.number), model))


def emptied_afterwards(home):
    """For a fixture: the collection of a server's home, from which all pages are removed after the test."""
    collection = Collection(open_store(str(home / "store")))
    yield collection
    for id in collection.page_ids():
        collection.remove(id)
