"""Walking a PDF page's content, and its forms' content, to change the operators that show text."""

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Dictionary, Name, Object, Operator

LAYER_PREFIX = "/Hastalipi"
"""The name of the form that holds our text layer starts with this."""
INVISIBLE = 3
"""The text rendering mode that paints nothing."""

_SHOWING = ("Tj", "TJ", "'", '"')
_POSITIONING = ("Td", "TD", "Tm", "T*", "'", '"', "ET")
_FORM_ENTRIES = ("/Type", "/Subtype", "/BBox", "/Matrix", "/Group", "/OC", "/StructParent", "/StructParents")
_DEEPEST = 20  # Forms within forms. A damaged file may have a form that contains itself.

Instruction = Any
"""One of pikepdf's parsed instructions, or a pair of operands and an operator."""


class Show(NamedTuple):
    """One operator that shows text."""

    number: int
    """Counted from 0 through the page, in the order of painting."""
    mode: int
    """Its text rendering mode."""
    instruction: Instruction


def _parsed(owner: pikepdf.Page | Object) -> list[Instruction]:
    with warnings.catch_warnings(action="ignore"):  # Like a viewer, this takes what there is of damaged content.
        return list(pikepdf.parse_content_stream(owner))


def _without_text(instruction: Instruction) -> list[Instruction]:
    """The two quote operators also move to the next line, and that must still happen."""
    operator = str(instruction.operator)
    spacing = zip(instruction.operands[:2], ("Tw", "Tc"), strict=False) if operator == '"' else ()
    next_line: list[Instruction] = [([], Operator("T*"))] if operator in "'\"" else []
    return [*(([value], Operator(name)) for value, name in spacing), *next_line]


def _with_no_meaning(instruction: Instruction) -> list[Instruction]:
    """The operator still advances the text position, but text extraction gets only a space from it."""
    return [([Name.Span, Dictionary(ActualText=" ")], Operator("BDC")), instruction, ([], Operator("EMC"))]


def _paints_form(instruction: Instruction) -> bool:
    return (
        str(instruction.operator) == "Do" and bool(instruction.operands) and isinstance(instruction.operands[0], Name)
    )


def _with_forms(resources: Object, added: Mapping[str, Object], removed: Iterable[Name] = ()) -> Object:
    """A changed copy of some resources, since other pages may share them."""
    changed, forms = copy.copy(resources), copy.copy(resources.get("/XObject", Dictionary()))
    for name in removed:
        del forms[name]
    for key, form in added.items():
        forms[key] = form
    changed.XObject = forms
    return changed


@dataclass
class Rewriting:
    """One pass over a page. A form that changes is copied, since other pages may share it."""

    document: pikepdf.Pdf
    remove: Callable[[Show], bool] = lambda show: False
    tag: bool = False
    """Whether each showing operator is wrapped in marked content that is named after its number."""
    shows: list[Show] = field(default_factory=list)
    """All that the pass has met, apart from those of our own layers."""
    layers: list[str] = field(default_factory=list)
    """The names of our own text layers, which are always left out."""

    def _form(self, form: Object, inherited: Object, mode: int, depth: int) -> Object | None:
        """A changed copy of a form, or None if nothing in it changes."""
        if not isinstance(form, pikepdf.Stream) or form.get("/Subtype") != Name.Form or depth > _DEEPEST:
            return None
        if not (changed := self.content(form, form.get("/Resources", inherited), mode, depth + 1)):
            return None
        new = self.document.make_stream(changed[0])
        for key in _FORM_ENTRIES:
            if key in form:
                new[key] = form[key]
        new.Resources = changed[1]
        return new

    def _removed(self, instructions: list[Instruction], shows: dict[int, Show]) -> Iterator[tuple[int, list[Any]]]:
        """What takes the place of each removed operator. Text that stays may start where removed text ended."""
        position_matters = False
        for at in reversed(range(len(instructions))):
            if at in shows and self.remove(shows[at]):
                yield at, (_with_no_meaning if position_matters else _without_text)(instructions[at])
            elif at in shows:
                position_matters = True
            if str(instructions[at].operator) in _POSITIONING:
                position_matters = False

    def content(
        self, owner: pikepdf.Page | Object, resources: Object, mode: int = 0, depth: int = 0
    ) -> tuple[bytes, Object] | None:
        """The new content and resources of a page or a form, or None if nothing in it changes."""
        instructions: list[Instruction] = _parsed(owner)
        forms, saved_modes = resources.get("/XObject", Dictionary()), []
        copies: dict[str, Object] = {}
        shows: dict[int, Show] = {}
        changes: dict[int, list[Instruction]] = {}
        for at, instruction in enumerate(instructions):
            operator, operands = str(instruction.operator), instruction.operands
            if operator == "q":
                saved_modes.append(mode)
            elif operator == "Q" and saved_modes:
                mode = saved_modes.pop()
            elif operator == "Tr" and operands and isinstance(operands[0], int):
                mode = operands[0]
            elif operator in _SHOWING:
                self.shows.append(shows.setdefault(at, Show(len(self.shows), mode, instruction)))
            elif _paints_form(instruction) and operands[0] in forms:
                name = operands[0].unparse().decode()  # A name may hold any bytes, which this escapes.
                if name.startswith(LAYER_PREFIX):
                    self.layers.append(name)
                    changes[at] = []
                elif (new := self._form(forms[operands[0]], resources, mode, depth)) is not None:
                    copies[own := f"{name.replace('#', '')}_{at}"] = new
                    changes[at] = [([Name(own)], Operator("Do"))]
        if self.tag:
            for at, show in shows.items():
                changes[at] = [([Name(f"/{show.number}")], Operator("BMC")), show.instruction, ([], Operator("EMC"))]
        changes.update(self._removed(instructions, shows))
        if not changes:
            return None
        kept = [each for at, instruction in enumerate(instructions) for each in changes.get(at, [instruction])]
        painted = {at: each.operands[0] for at, each in enumerate(instructions) if _paints_form(each)}
        unused = {painted[at] for at in painted if at in changes} - {painted[at] for at in painted if at not in changes}
        return pikepdf.unparse_content_stream(kept), _with_forms(resources, copies, unused)

    def apply(self, page: pikepdf.Page) -> None:
        """Change a page of the document."""
        if changed := self.content(page, resources_of(page)):
            page.obj.Contents, page.obj.Resources = self.document.make_stream(changed[0]), changed[1]


def resources_of(page: pikepdf.Page) -> Object:
    """A page's resources, which an empty page may lack."""
    return page.obj.get("/Resources", Dictionary())


def add_form(document: pikepdf.Pdf, page: pikepdf.Page, name: str, form: Object, matrix: str) -> None:
    """Paint a form last on a page, free of any transformation that the page's own content leaves in force.

    Damaged content, such as a string that is never closed, would swallow what follows it. The form then goes first.
    """
    page.obj.Resources = _with_forms(resources_of(page), {name: form})
    own, painting = page.obj.get("/Contents", pikepdf.Array()), f"\nq {matrix} cm {name} Do Q\n"
    streams = list(own.as_list()) if isinstance(own, pikepdf.Array) else [own]
    with suppress(pikepdf.PdfError):
        depth = lowest = 0
        for instruction in _parsed(page):
            depth += {"q": 1, "Q": -1}.get(str(instruction.operator), 0)
            lowest = min(lowest, depth)
        before, after = "q\n" * (1 - lowest), "\nQ" * (1 - lowest + depth) + painting
        first, last = (document.make_stream(each.encode()) for each in (before, after))
        page.obj.Contents = pikepdf.Array([first, *streams, last])
        if any(_paints_form(each) and each.operands[0] == Name(name) for each in _parsed(page)[-2:]):
            return
    page.obj.Contents = pikepdf.Array([document.make_stream(painting.encode()), *streams])
