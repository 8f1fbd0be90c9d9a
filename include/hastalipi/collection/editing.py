"""Applying edits to a page. Edits to different lines merge, and a stale edit to the same line is a conflict."""

from collections.abc import Callable, Sequence
from typing import Any

from hastalipi.collection import edits
from hastalipi.collection.geometry import holds_centre, line_rotation, outline_around, outline_of, place_among
from hastalipi.collection.readings import new_line_id
from hastalipi.collection.records import BY_PERSON, CIRCUMSTANCES, KeptLine, KeptPage, Status
from hastalipi.collection.results import as_line
from hastalipi.errors import DataError
from hastalipi.imaging.outlines import Outline, bounds
from hastalipi.reading.results import Word

Earlier = Callable[[int], KeptPage]
"""Fetches an earlier revision of the page."""


def by_person(line: KeptLine, **changes: Any) -> KeptLine:
    """A line as a person changed it. If that changes nothing, the line itself."""
    changed = line.model_copy(update=changes)
    return line if changed.same_as(line) else changed.model_copy(update={"edited": BY_PERSON})


def typed_status(text: str, words: Sequence[Word]) -> Status:
    """The status of a line for whose text a person vouches."""
    return "confirmed" if text == " ".join(word.text for word in words) else "corrected"


def with_lines(page: KeptPage, *lines: KeptLine) -> KeptPage:
    """A page with some of its lines replaced by others of the same ids."""
    changed = {line.id: line for line in lines}
    return page.model_copy(update={"lines": tuple(changed.get(line.id, line) for line in page.lines)})


def with_new_line(page: KeptPage, line: KeptLine, at: int) -> KeptPage:
    """A page with a line put in at an index, in the block and the paragraph of the line before it."""
    if page.lines:
        beside = page.lines[max(at - 1, 0)]
        line = line.model_copy(update={"block": beside.block, "paragraph": beside.paragraph})
    return page.model_copy(update={"lines": (*page.lines[:at], line, *page.lines[at:])})


def _after(page: KeptPage, line_id: str | None) -> int:
    return page.lines.index(page.line(line_id)) + 1 if line_id else 0


def _check_outline(page: KeptPage, outline: Outline) -> None:
    left, top, right, bottom = bounds(outline)
    if right > page.width or bottom > page.height:
        raise DataError(f"The line lies outside the {page.width} × {page.height} pixels of the page.")
    if left == right or top == bottom:
        raise DataError("The line's outline has no area.")


def _typed(line: KeptLine, text: str) -> KeptLine:
    if not (text := edits.checked_text(text)):
        raise DataError("The line is empty; type its text, or delete the line.")
    return by_person(line, text=text, status=typed_status(text, line.words))


def _add(page: KeptPage, edit: edits.Add) -> KeptPage:
    _check_outline(page, edit.outline)
    text = edits.checked_text(edit.text) if edit.checked else " ".join(edit.text.split())
    line = KeptLine(
        id=edit.line or new_line_id(),
        text=text,
        status="corrected" if text and edit.checked else "read",
        added=True,
        outline=edit.outline,
        baseline=edit.baseline,
        rotation=line_rotation(edit.baseline, page.rotation),
        edited=BY_PERSON,
    )
    if existing := page.find(line.id):
        if (existing.text, existing.outline, existing.status) != (line.text, line.outline, line.status):
            raise DataError(f"The page already has a line {line.id}.")
        return page
    at = _after(page, edit.after) if edit.after else place_among(page.lines, line.outline, page.rotation)
    return with_new_line(page, line, at)


def _move(page: KeptPage, edit: edits.Move) -> KeptPage:
    line = page.line(edit.line)
    if edit.after == edit.line:
        raise DataError("A line cannot follow itself.")
    others = page.model_copy(
        update={"lines": tuple(each for each in page.lines if each is not line), "reordered": True}
    )
    at = _after(others, edit.after)
    return page if at == page.lines.index(line) else with_new_line(others, line, at)


def _split(page: KeptPage, line: KeptLine, edit: edits.Split) -> KeptPage:
    words = as_line(line).words
    if edit.at >= len(words):
        raise DataError("A line can only be split between two of its words.")
    if edit.new_line and page.find(edit.new_line):
        raise DataError(f"The page already has a line {edit.new_line}.")
    parts, unassigned = [], list(line.words)
    for id, own in ((line.id, words[: edit.at]), (edit.new_line or new_line_id(), words[edit.at :])):
        text, outline = " ".join(word.text for word in own), outline_of([word.box for word in own])
        read = tuple(word for word in unassigned if holds_centre(outline, word.box)) if line.checked else own
        unassigned = [word for word in unassigned if word not in read]
        status = typed_status(text, read) if line.checked else line.status
        parts.append(
            by_person(line, id=id, text=text, status=status, outline=outline, baseline=(), words=read, reshaped=True)
        )
    return with_new_line(with_lines(page, parts[0]), parts[1], _after(page, line.id))


def _join(page: KeptPage, line: KeptLine, other: KeptLine) -> KeptPage:
    if other.id == line.id:
        raise DataError("A line cannot be joined to itself.")
    if "deleted" in (line.status, other.status):
        raise DataError("A deleted line cannot be joined; restore it first.")
    text, words = f"{line.text} {other.text}".strip(), line.words + other.words
    # Half of a line that nobody has checked does not become a label by being joined to a half that somebody has.
    status = typed_status(text, words) if line.checked and other.checked else "read"
    outline = outline_around(line.outline + other.outline)
    joined = by_person(line, text=text, status=status, outline=outline, baseline=(), words=words, reshaped=True)
    return with_lines(page, joined, by_person(other, status="deleted"))


def _restored(line: KeptLine, earlier: KeptPage) -> KeptLine:
    if (old := earlier.find(line.id)) is None:
        return by_person(line, status="deleted")
    return by_person(line, **{name: value for name, value in old if name not in CIRCUMSTANCES})


def _applied(page: KeptPage, edit: edits.Edit, earlier: Earlier) -> KeptPage:
    if isinstance(edit, edits.Add):
        return _add(page, edit)
    if isinstance(edit, edits.Move):
        return _move(page, edit)
    line = page.line(edit.line)
    match edit:
        case edits.Correct():
            return with_lines(page, _typed(line, edit.text))
        case edits.Confirm():
            return with_lines(page, _typed(line, line.text))
        case edits.Withdraw():
            return with_lines(page, by_person(line, text=line.read_text, status="read"))
        case edits.Delete():
            return with_lines(page, by_person(line, status="deleted"))
        case edits.Reshape():
            _check_outline(page, edit.outline)
            rotation = line_rotation(edit.baseline, page.rotation) if edit.baseline else line.rotation
            shape = {"outline": edit.outline, "baseline": edit.baseline, "rotation": rotation}
            return with_lines(page, by_person(line, **shape, reshaped=True))
        case edits.Split():
            return _split(page, line, edit)
        case edits.Join():
            return _join(page, line, page.line(edit.other))
        case edits.Restore():
            return with_lines(page, _restored(line, earlier(edit.to)))


def _conflict(stored: KeptPage, page: KeptPage, edit: edits.Edit) -> tuple[str, str] | None:
    """The line that has changed since the person saw it, and how. `page` has the edits of this request so far."""
    if not isinstance(edit, edits.LineEdit):
        return None
    for id in (edit.line, edit.other) if isinstance(edit, edits.Join) else (edit.line,):
        if page.find(id) is None:
            return id, "The page no longer has this line; it may have been read again meanwhile."
        if line := stored.find(id):
            if line.edited > edit.revision:
                return id, "Someone else has changed this line meanwhile."
            # Typing wins over a new reading, but these two edits refer to words that the person has not seen.
            if isinstance(edit, edits.Confirm | edits.Split) and not line.touched and line.revision > edit.revision:
                return id, "This line has been read again meanwhile."
    return None


def _is_done(page: KeptPage, edit: edits.Edit, earlier: Earlier) -> bool:
    """Whether the page already is what an edit asks for, as it is when a client sends a request again."""
    if isinstance(edit, edits.Split):
        first = page.find(edit.line)
        return bool(first and edit.new_line and page.find(edit.new_line) and len(first.text.split()) == edit.at)
    if isinstance(edit, edits.Join):
        first, second = page.find(edit.line), page.find(edit.other)
        return bool(
            first and second and second.status == "deleted" and first.edited == second.edited and first.reshaped
        )
    if isinstance(edit, edits.Confirm):  # A line that someone else has corrected is not the text that was confirmed.
        line = page.find(edit.line)
        return bool(line and line.status == "confirmed")
    try:
        return _applied(page, edit, earlier) == page
    except DataError:
        return False


def edited(stored: KeptPage, requests: Sequence[edits.Edit], earlier: Earlier) -> tuple[KeptPage, list[edits.Refusal]]:
    """A page after those of some edits that can be made, and why the others cannot."""
    page, refused = stored, []
    for index, edit in enumerate(requests):
        if conflict := _conflict(stored, page, edit):
            if not _is_done(page, edit, earlier):
                id, message = conflict
                refused.append(
                    edits.Refusal(index=index, line=id, conflict=True, message=message, current=stored.find(id))
                )
            continue
        try:
            page = _applied(page, edit, earlier)
        except DataError as error:
            current = stored.find(edit.line or "")
            refused.append(
                edits.Refusal(index=index, line=edit.line, conflict=False, message=str(error), current=current)
            )
    return page, refused
