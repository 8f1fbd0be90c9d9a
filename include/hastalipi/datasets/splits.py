"""Splitting a set that came without splits."""

import hashlib

import pandas as pd

from hastalipi.datasets.sample import SPLITS

_LEAST_WRITERS = 3


def _position(name: str) -> float:
    """A number from 0 to 1 that depends on the name alone, so that new data moves nobody to another split."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) / 2**64


def _drawn(names: list[str], known: dict[str, str], held_out: tuple[str, ...]) -> dict[str, str]:
    splits = {}
    for name in names:
        tenth = int(_position(name) * 10)
        splits[name] = known.get(name) or (held_out[tenth] if tenth < len(held_out) else "train")
    # With few names, chance can leave nothing to choose by or nothing to train on.
    free = sorted(set(names) - set(known), key=_position)
    for split, index in (("validation", 0), ("train", -1)):
        if len(free) > 1 and split not in splits.values():
            splits[free[index]] = split
    return splits


def assign_splits(rows: pd.DataFrame, known: dict[str, str]) -> tuple[pd.Series, bool]:
    """A split for every row, and whether the rows were split by image for want of three writers.

    Given splits stay. Other writers go where `known` has them, and the rest 8 : 1 : 1 to train, validation and test.
    A set that gives no validation split lends a tenth of its training writers. Rows that are split by image get no
    test split, which would say nothing of other writers.
    """
    given = rows["split"]
    held_out: tuple[str, ...]
    if (given == "").all():
        undecided, held_out = given == "", SPLITS[1:]
    else:
        lends = not (given == "validation").any()
        undecided, held_out = (given == "") | (given == "train") & lends, SPLITS[1:2] * lends
    open_rows = rows[undecided]
    writers = open_rows["writer"]
    by_image = len(open_rows) > 0 and writers[writers != ""].nunique() < _LEAST_WRITERS
    held_out = held_out[:1] if by_image else held_out
    names = open_rows["digest"] if by_image else writers.where(writers != "", open_rows["digest"])
    if (given == "train").any():  # Rows that their owner put into training never follow a writer out of it.
        known = {writer: split for writer, split in known.items() if split == "train"}
    drawn = names.map(_drawn(names.unique().tolist(), known, held_out))
    return given.where(~undecided, drawn), by_image
