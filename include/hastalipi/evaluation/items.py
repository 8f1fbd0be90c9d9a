"""The result for each image of an evaluation."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel
from rapidfuzz.distance import Levenshtein

from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.measure import comparable
from hastalipi.reading.results import Level, Page


class Item(BaseModel, frozen=True):
    """One image's label and reading, both in the form that is scored."""

    source: str
    label: str
    text: str
    cer: float
    errors: int
    """The edit distance."""
    confidence: float


def items_of(
    examples: Sequence[Example], pages: Sequence[Page], level: Level, files: Mapping[str, str] | None = None
) -> list[Item]:
    """Score each reading. `files` gives the image file of each example that has one, by the place of its label."""
    items = []
    for example, page in zip(examples, pages, strict=True):
        label, text = comparable(example.text, level), comparable(page.text, level)
        errors, source = Levenshtein.distance(label, text), (files or {}).get(example.where, example.where)
        cer = errors / max(len(label), 1)
        items.append(Item(source=source, label=label, text=text, cer=cer, errors=errors, confidence=page.confidence))
    return items


def worst_items(items: Sequence[Item], count: int) -> list[Item]:
    """The items with the highest CER, and among equals those with the most errors. Right ones are left out."""
    return sorted((item for item in items if item.errors), key=lambda item: (-item.cer, -item.errors))[:count]
