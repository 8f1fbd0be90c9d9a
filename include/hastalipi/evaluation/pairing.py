"""Two models' readings of one set side by side, grouped into the units of the permutation test."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.measure import comparable
from hastalipi.evaluation.page_scores import by_lines
from hastalipi.evaluation.scores import edits
from hastalipi.reading.results import Level

LEAST_UNITS = 5
"""With fewer writers or pages than this, a permutation test can hardly give a p-value of 0.1."""


@dataclass(frozen=True)
class PairedSet:
    """The labels of one set, and what the challenger and its rival read. All are in the form that is scored."""

    name: str
    labels: Sequence[str]
    readings: Sequence[str]
    rival_readings: Sequence[str]
    units: Sequence[str]
    """For each label, the writer, page or line that it counts under. A unit may appear in several sets."""
    unit: str = "writers"
    """What the units are, as the gate's reasons name them."""

    @cached_property
    def errors(self) -> NDArray[np.int64]:
        """The challenger's edits for each label."""
        return edits(self.labels, self.readings)

    @cached_property
    def rival_errors(self) -> NDArray[np.int64]:
        """The rival's edits for each label."""
        return edits(self.labels, self.rival_readings)

    @cached_property
    def characters(self) -> int:
        """The length of all labels, and at least 1."""
        return max(sum(map(len, self.labels)), 1)

    @property
    def cer(self) -> float:
        """The challenger's CER."""
        return int(self.errors.sum()) / self.characters

    @property
    def rival_cer(self) -> float:
        """The rival's CER."""
        return int(self.rival_errors.sum()) / self.characters


def _image(example: Example) -> str:
    """An image is known by its content, so that it counts once even if two sets hold it."""
    return f"image {hashlib.sha256(example.content).hexdigest()[:16]}"


def writers_or_images(examples: Sequence[Example]) -> list[str]:
    """Each example's writer, or its image if the writer has no name."""
    return [f"writer {each.writer}" if each.writer else _image(each) for each in examples]


def paired(
    name: str, level: Level, examples: Sequence[Example], readings: Sequence[str], rival_readings: Sequence[str]
) -> PairedSet:
    """Group a set by its writers, or with too few of those by its images, or with too few pages by their lines."""
    labels, units = [comparable(each.text, level) for each in examples], writers_or_images(examples)
    if len(set(units)) >= LEAST_UNITS and any(each.writer for each in examples):
        unit = "writers" if all(each.writer for each in examples) else f"writers and {level}s"
        return PairedSet(name, labels, readings, rival_readings, units, unit)
    units = list(map(_image, examples))
    if level != "page" or len(set(units)) >= LEAST_UNITS:
        return PairedSet(name, labels, readings, rival_readings, units, f"{level}s")
    lines = [
        (*texts, f"{image}, line {number}")
        for example, image, *both in zip(examples, units, readings, rival_readings, strict=True)
        for number, texts in enumerate(zip(*by_lines(example.text, both), strict=True))
    ]
    line_labels, own, rivals, line_units = zip(*lines, strict=True)
    return PairedSet(name, line_labels, own, rivals, line_units, "lines")
