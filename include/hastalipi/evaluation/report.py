"""A retraining's report: one HTML page that needs nothing else."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

from PIL import ImageDraw

from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.history import History
from hastalipi.evaluation.measure import comparable
from hastalipi.evaluation.scores import edits
from hastalipi.evaluation.templating import data_url, page
from hastalipi.evaluation.usage import SetUsage
from hastalipi.export.overlay import COLOURS
from hastalipi.imaging.decode import first_picture
from hastalipi.registry.bundle import Manifest
from hastalipi.registry.registry import Decision

__all__ = ["Mistake", "Training", "data_url", "page", "retraining_report", "worst_words"]

_WORST = 24


class Training(NamedTuple):
    """One network's training."""

    step: str
    name: str
    history: History
    measured_on: str


class Mistake(NamedTuple):
    """A word that was misread."""

    example: Example
    reading: str
    confidence: float
    picture: str


def _with_boxes(example: Example, words: Sequence[dict[str, Any]]) -> str:
    image = first_picture(example.content).image.convert("RGB")
    scale = min(96 / image.height, 600 / image.width)
    image = image.resize((max(round(image.width * scale), 1), max(round(image.height * scale), 1)))
    for index, grapheme in enumerate(grapheme for word in words for grapheme in word["graphemes"]):
        ImageDraw.Draw(image).rectangle(
            [side * scale for side in grapheme["box"]], outline=COLOURS[index % len(COLOURS)], width=2
        )
    encoded = BytesIO()
    image.save(encoded, "PNG")
    return data_url(encoded.getvalue())


def worst_words(examples: Sequence[Example], readings: Sequence[Sequence[dict[str, Any]]]) -> list[Mistake]:
    """The readings with the most edits, with their graphemes' boxes drawn."""
    texts = [" ".join(word["text"] for word in words) for words in readings]
    errors = edits([comparable(example.text) for example in examples], texts)
    return [
        Mistake(
            examples[at],
            texts[at],
            min((word["confidence"] for word in readings[at]), default=0),
            _with_boxes(examples[at], readings[at]),
        )
        for at in (-errors).argsort(kind="stable")[:_WORST]
        if errors[at]
    ]


def retraining_report(
    manifest: Manifest,
    decision: Decision,
    validation: dict[str, Any],
    trainings: Sequence[Training],
    boxes: dict[str, Any],
    preview: bytes,
    worst: Sequence[Mistake],
    alignment: dict[str, Any] | None = None,
    context: dict[str, float] | None = None,
    usage: Sequence[SetUsage] = (),
    cycles: Sequence[dict[str, Any]] = (),
) -> str:
    """Render the report. `cycles` are the validation errors of runs that trained side by side, and of their mean."""
    return page(
        "retraining.html",
        manifest=manifest,
        engines=manifest.metrics["engines"],
        decision=decision,
        validation=validation,
        trainings=trainings,
        boxes=boxes,
        preview=preview and data_url(preview),
        worst=worst,
        sets=manifest.metrics.get("sets", {}),
        alignment=alignment,
        context=context,
        usage=usage,
        cycles=cycles,
    )
