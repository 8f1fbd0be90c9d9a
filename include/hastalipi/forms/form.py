"""Reading the filled copies of a form."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from hastalipi.environment import thread_count
from hastalipi.errors import DataError, ImageError, SettingsError
from hastalipi.forms.handwriting import comb_walls, distances_from_print, without_print, written_in
from hastalipi.forms.registration import Blank, Registered, features_of, working_gray
from hastalipi.forms.results import Copy, Value
from hastalipi.forms.template import Field, Template, load_template
from hastalipi.forms.values import ValueReader, read_tick
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.decode import Source, pictures
from hastalipi.imaging.ink import find_ink
from hastalipi.imaging.picture import Picture
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader, source_name

DOUBTFUL = 0.85
"""A field with less confidence than this is named in `check`, unless the caller sets another limit."""

_MOST_PIXELS = 6_000_000  # Of a picture of a copy.
_SAME_FORM = 0.7  # A picture is a copy of a page if it has this share of the page's print.
_SURELY = 0.93
_HIDDEN = 0.02  # A field is not read if more of it than this lies outside the picture.
_MISPLACED = 0.3  # The most confidence that a field gets if the print around it was not found.

# In pixels of the blank at its working size: how far beyond its box a field's writing may reach.
_BESIDE, _ABOVE, _AROUND_A_TICK = 260, 45, 30


class _Page:
    """One page of the blank at its working size, with its fields."""

    def __init__(self, picture: Picture, fields: Iterable[Field]) -> None:
        gray = working_gray(picture)
        self.number, self.blank = picture.number, Blank(find_ink(gray))
        self.distances = distances_from_print(self.blank.ink)
        scales = np.tile(np.divide(gray.shape[::-1], picture.size), 2)
        self.fields = [
            replace(each, box=tuple(np.multiply(each.box, scales).round().astype(int).tolist())) for each in fields
        ]
        self.walls = {each.name: comb_walls(self.blank.ink, each.box) for each in self.fields}


def _widened(box: Box, beside: int, above: int, shape: tuple[int, ...]) -> Box:
    return (
        max(box[0] - beside, 0),
        max(box[1] - above, 0),
        min(box[2] + beside, shape[1]),
        min(box[3] + above, shape[0]),
    )


def _moved(box: Box, origin: Box) -> Box:
    return box[0] - origin[0], box[1] - origin[1], box[2] - origin[0], box[3] - origin[1]


def _within(box: Box) -> tuple[slice, slice]:
    return slice(box[1], box[3]), slice(box[0], box[2])


def _is_in_place(copy: Registered, box: Box) -> bool:
    """Whether the print around a field was found, which it is not under a thumb or on a fold."""
    x0, y0, x1, y1 = _widened(box, 20, 20, copy.ink.shape)
    near = ((copy.tiles >= (x0, y0)) & (copy.tiles <= (x1, y1))).all(axis=1)
    return bool(np.count_nonzero(near & ~copy.found) <= 0.2 * np.count_nonzero(near))


class Form:
    """A form, ready to read its filled copies.

    >>> for copy in Form.load("form.yaml").read(["copy01.jpg"]):
    ...     print(copy.values["name"].text, copy.check)
    """

    def __init__(self, template: Template, reader: Reader, min_confidence: float = DOUBTFUL) -> None:
        cv2.setNumThreads(thread_count())
        self.names = tuple(each.name for each in template.fields)
        self._least, self._values = min_confidence, ValueReader(reader, Options())
        self._pages = [
            _Page(page, [each for each in template.fields if each.page == page.number]) for page in template.pages
        ]
        self._pages = [page for page in self._pages if page.fields or page.blank.has_print]
        for page in self._pages:
            if not page.blank.has_print:
                raise SettingsError(
                    f"Page {page.number} of the blank form has too little print to recognize its copies by."
                )
        for each in template.fields:
            if each.entries:
                try:
                    each.entries.check_against(reader.model.alphabet)
                except DataError as error:
                    raise SettingsError(f"Field {each.name}: {error}") from error

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], reader: Reader | None = None, min_confidence: float = DOUBTFUL
    ) -> "Form":
        """Open a form.yaml. Without a `reader`, the model is the one that `Reader.load` chooses."""
        return cls(load_template(path), reader or Reader.load(), min_confidence)

    def _registered(self, picture: Picture) -> tuple[_Page, Registered] | None:
        """The page that a picture is a copy of, and the picture warped onto it."""
        gray = picture.gray()
        if gray.size > _MOST_PIXELS:
            scale = math.sqrt(_MOST_PIXELS / gray.size)
            gray = np.asarray(cv2.resize(gray, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        if picture.pixel_aspect != 1:
            gray = np.asarray(cv2.resize(gray, None, fx=1, fy=picture.pixel_aspect))
        if min(gray.shape) < 64 or max(gray.shape) > 30_000 or not (ink := find_ink(gray)).any():
            return None
        for attempt in (0, 1):
            features = features_of(ink, attempt)
            views = [(page, view) for page in self._pages if (view := page.blank.view_in(features))]
            found = []
            for page, view in sorted(views, key=lambda each: -each[1].matches):
                found.append((page, page.blank.register(gray, ink, view.homography)))
                if found[-1][1].match >= _SURELY and not found[-1][1].reworded:
                    break
            if alike := [each for each in found if each[1].match >= _SAME_FORM]:
                return max(alike, key=lambda each: (not each[1].reworded, each[1].match))
        return None

    def _value(self, page: _Page, copy: Registered, field: Field) -> Value:
        if 1 - copy.visible[_within(field.box)].mean() > _HIDDEN:
            return Value.missing()
        reach = (_AROUND_A_TICK, _AROUND_A_TICK) if field.kind == "tick" else (_BESIDE, _ABOVE)
        area = _widened(field.box, *reach, copy.ink.shape)
        box, others = _moved(field.box, area), [_moved(each.box, area) for each in page.fields if each is not field]
        writing = written_in(without_print(copy.ink[_within(area)], page.distances[_within(area)]), box, others)
        if field.kind == "tick":
            text, confidence = read_tick(writing, box)
        else:
            text, confidence = self._values.read(field, writing, [x - area[0] for x in page.walls[field.name]])
        if not _is_in_place(copy, field.box):
            confidence = min(confidence, _MISPLACED)
        image = Image.fromarray(copy.gray[_within(_widened(field.box, 24, 14, copy.ink.shape))].copy())
        return Value(text, confidence, confidence < self._least or copy.reworded, image)

    def _pages_of(self, source: Source) -> Iterator["_Part | str"]:
        """What each picture of a source gives: the values of one page of the form, or the reason why it gives none."""
        name = source_name(source)
        try:
            for picture in pictures(source, _MOST_PIXELS // 2):
                where = name + (f", page {picture.number}," if picture.number > 1 else "")
                if found := self._registered(picture):
                    page, copy = found
                    yield _Part(
                        picture.number, page.number, {each.name: self._value(page, copy, each) for each in page.fields}
                    )
                    if copy.reworded:
                        yield f"{where} has other wording than the blank form, so all its fields are doubtful."
                else:
                    yield f"{where} is not a copy of this form."
        except ImageError as error:
            yield f"Cannot read {name}: {error}."

    def _copy(self, draft: "_Draft") -> Copy:
        values = {name: value for part in draft.parts for name, value in part.values.items()}
        seen, problems = {part.page for part in draft.parts}, list(draft.problems)
        if seen:
            missing = [page.number for page in self._pages if page.fields and page.number not in seen]
            problems += [f"The copy in {draft.source} lacks page {number} of the form." for number in missing]
        every = {name: values.get(name) or Value.missing() for name in self.names}
        return Copy(draft.source, draft.parts[0].number if draft.parts else 1, every, tuple(problems))

    def _drafts(self, source: Source) -> Iterator["_Draft"]:
        """The copies in one file. A page of the form that comes again starts the next copy."""
        draft = _Draft(source_name(source))
        for part in self._pages_of(source):
            if isinstance(part, str):
                draft.problems.append(part)
                continue
            if any(each.page == part.page for each in draft.parts):
                yield draft
                draft = _Draft(draft.source)
            draft.parts.append(part)
        yield draft

    def read(self, sources: Iterable[Source]) -> Iterator[Copy]:
        """Yield the copies in some files, in order and in constant memory.

        A file may hold several copies. The pages of one copy may also be separate pictures, in the order of the form.
        A file that holds no copy yields one without values, whose `problems` say why.
        """
        waiting: _Draft | None = None
        for draft in (each for source in sources for each in self._drafts(source)):
            is_single = len(draft.parts) == 1 and draft.parts[0].number == 1 and not draft.problems
            if waiting and is_single and draft.parts[0].page > waiting.parts[-1].page:
                waiting.parts += draft.parts
                draft = waiting
            elif waiting:
                yield self._copy(waiting)
            waiting = draft if is_single and draft.parts[-1].page < self._pages[-1].number else None
            if not waiting:
                yield self._copy(draft)
        if waiting:
            yield self._copy(waiting)


class _Part(NamedTuple):
    """The values on one picture."""

    number: int
    """Of the picture in its file."""
    page: int
    """Of the form."""
    values: dict[str, Value]


@dataclass
class _Draft:
    """The pages of one copy that have been read so far."""

    source: str
    parts: list[_Part] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
