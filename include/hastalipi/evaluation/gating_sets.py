"""Which of a snapshot's sets decide on promotion."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.snapshot import Snapshot, StoredSet
from hastalipi.evaluation.examples import Example, examples_of
from hastalipi.evaluation.measure import level_of
from hastalipi.evaluation.pairing import LEAST_UNITS, writers_or_images
from hastalipi.reading.results import Level

TEXT_KINDS: tuple[Kind, ...] = ("words", "lines", "pages")

OpenSet = Callable[[str], StoredSet]
"""Opens a set of a snapshot by its reference."""


class GatingSet(NamedTuple):
    """Images that decide on promotion, and the references that they come from."""

    name: str
    level: Level
    references: list[str]
    examples: list[Example]


def split_sets(snapshot: Snapshot, open_set: OpenSet, split: str) -> list[GatingSet]:
    """One split of each Bangla training set of words, lines or pages that has it."""
    return [
        GatingSet(f"{name}/{split}", level_of(kind), [info.reference], examples)
        for kind in TEXT_KINDS
        for name, info in snapshot.named(kind).items()
        if (examples := examples_of(open_set(info.reference), split))
    ]


def held_out_sets(snapshot: Snapshot, open_set: OpenSet) -> list[GatingSet]:
    """The Bangla evaluation sets, and then the test splits. Among each, the sets of words come first."""
    evaluation = [
        GatingSet(name, level_of(kind), [info.reference], examples)
        for kind in TEXT_KINDS
        for name, info in snapshot.named(kind, role="evaluation").items()
        if (examples := examples_of(open_set(info.reference), None))
    ]
    return evaluation + split_sets(snapshot, open_set, "test")


def are_enough(snapshot: Snapshot, sets: Sequence[GatingSet]) -> bool:
    """Whether some sets can judge a model without any validation data, which has had a say in its training."""
    units = {unit for each in sets for unit in writers_or_images(each.examples)}
    return bool(sets and snapshot.named(*TEXT_KINDS, role="evaluation")) or len(units) >= LEAST_UNITS
