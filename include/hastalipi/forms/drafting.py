"""Drafting a form.yaml from a blank form, with a picture of the fields that were found."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np
import yaml
from PIL import Image, ImageDraw

from hastalipi.errors import DataError, SettingsError
from hastalipi.files import replacing
from hastalipi.forms.blanks import Slot, find_slots
from hastalipi.forms.registration import working_gray
from hastalipi.forms.template import FORMAT, OWN_COLUMNS, Field, Kind, blank_pages
from hastalipi.forms.values import ValueReader
from hastalipi.imaging.boxes import all_whole_pixels, as_boxes, moved
from hastalipi.imaging.ink import cropped, find_ink
from hastalipi.imaging.picture import Picture
from hastalipi.imaging.shaping import Typeface, default_font
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.script import normalize

_NUMBERING = re.compile(r"^\W*(?:\d+|[ক-ঘa-d])\s*[।.)|]|^\d+\s")
_WORD = re.compile(r"[a-z0-9\u0980-\u09ef\u200c\u200d]+")
_MOST_WORDS = 6

# The words of a label that suggest a kind. The first kind that has one of them is taken.
_KIND_WORDS: dict[Kind, str] = {
    "date": "তারিখ জন্মতারিখ date dob born",
    "text": "নাম ঠিকানা কথায় name address words",
    "amount": "টাকা টাকার বেতন মূল্য ফি আয় amount taka fee salary price income",
    "digits": "মোবাইল ফোন টেলিফোন এনআইডি পরিচয়পত্র বয়স রোল mobile phone nid age roll",
}
_COLOURS = {"text": "#0060df", "digits": "#d70022", "date": "#8000d7", "amount": "#b85c00", "tick": "#058b00"}

_HEADER = """\
# Check the names and the kinds, and delete the fields that you do not need.
# A box is [left, top, right, bottom] in the blank's pixels. Paths are relative to this file.
# Kinds: text, digits (with an optional length), date, amount, list (with entries: FILE), tick.
"""


def _words(label: str) -> list[str]:
    return _WORD.findall(_NUMBERING.sub("", normalize(label).lower()).rstrip("ঃ:- "))[:_MOST_WORDS]


def _kind(slot: Slot, words: Sequence[str]) -> Kind:
    if slot.shape == "tick":
        return "tick"
    kind = next((kind for kind, own in _KIND_WORDS.items() if set(normalize(own).split()) & set(words)), None)
    if slot.shape == "comb" and (kind is None or (kind == "date" and slot.cells not in (6, 8))):
        return "digits"
    return kind or "text"


def _fields_on(page: Picture, values: ValueReader, taken: set[str]) -> Iterator[Field]:
    gray = working_gray(page)
    slots, text = find_slots(find_ink(gray))
    boxes = moved(as_boxes([slot.box for slot in slots]), (0, 0, gray.shape[1], len(gray)), (0, 0, *page.size))
    for slot, box in zip(slots, all_whole_pixels(boxes, *page.size), strict=True):
        words = _words(values.read_text(cropped(text, slot.label)).text) if slot.label else []
        stem, kind = "_".join(words) or "field", _kind(slot, words)
        name = next(name for copy in count(1) if (name := stem + (f"_{copy}" if copy > 1 else "")) not in taken)
        taken.add(name)
        yield Field(name, box, kind, slot.cells if (slot.shape, kind) == ("comb", "digits") else None, page=page.number)


def find_fields(pages: Sequence[Picture], reader: Reader) -> list[Field]:
    """The fields of a blank form. Each is named after its label, from which its kind is guessed too."""
    values, taken = ValueReader(reader, Options()), set(OWN_COLUMNS)
    return [field for page in pages for field in _fields_on(page, values, taken)]


def _scalar(text: str) -> str:
    """A text as YAML, in quotes if it needs them."""
    return yaml.safe_dump([text], allow_unicode=True, default_flow_style=True, width=10_000).strip()[1:-1]


def _as_yaml(blank: str, fields: Sequence[Field], paged: bool) -> str:
    lines = [f"format: {FORMAT}", f"blank: {_scalar(blank)}", "fields:"]
    for field in fields:
        extras = f", length: {field.length}" * bool(field.length) + f", page: {field.page}" * paged
        lines.append(f"  {_scalar(field.name)}: {{box: {list(field.box)}, kind: {field.kind}{extras}}}")
    return _HEADER + "\n".join(lines) + "\n"


def _picture(page: Picture, fields: Sequence[Field]) -> Image.Image:
    image = page.image.convert("RGB")
    size = max(max(image.size) // 80, 12)
    draw, typeface = ImageDraw.Draw(image, "RGBA"), Typeface(default_font(), size)
    for field in fields:
        colour = _COLOURS[field.kind]
        draw.rectangle(field.box, colour + "20", colour, max(size // 8, 1))
        if caption := typeface.draw(f"{field.name}: {field.kind} {field.length or ''}"):
            image.paste(
                colour, (field.box[0], field.box[1] - len(caption.ink) - 2), Image.fromarray(np.asarray(caption.ink))
            )
    return image


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return path.resolve().as_posix()


def draft_form(blank: Path, output: Path, reader: Reader) -> tuple[list[Field], list[Path]]:
    """Write a form.yaml for a blank form, and beside it a picture of each page. Returns the fields and the pictures."""
    if output.exists():
        raise SettingsError(f"{output} exists already and may hold your edits; delete it or choose another --output.")
    pages = blank_pages(blank)
    if not (fields := find_fields(pages, reader)):
        raise DataError(f"No boxes, digit boxes, dotted lines or tick boxes were found in {blank}.")
    drawn = []
    for page in pages:
        drawn.append(output.with_name(f"{output.stem}.fields{f'-{page.number}' if len(pages) > 1 else ''}.png"))
        with replacing(drawn[-1]) as partial:
            _picture(page, [field for field in fields if field.page == page.number]).save(partial, "PNG")
    with replacing(output) as partial:
        partial.write_text(_as_yaml(_relative(blank, output.parent), fields, len(pages) > 1), encoding="utf-8")
    return fields, drawn
