"""What a study reports."""

import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from hastalipi.imaging.ink import Ink
from hastalipi.reading.networks.network import Network

Row = dict[str, Any]


class Findings(BaseModel):
    """A study's outcome."""

    study: str
    method: str
    rows: list[Row]
    tables: dict[str, list[Row]] = {}
    model: str | None = None
    """The version that it registered, if any."""


Figures = dict[str, bytes]


def averaged(rows: Iterable[Row], *keys: str) -> list[Row]:
    """One row for each combination of some keys, with the mean of the other columns over its folds."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [
        {
            name: value if name in keys else float(np.mean([row[name] for row in own]))
            for name, value in own[0].items()
            if name != "fold"
        }
        | {"folds": len(own)}
        for own in groups.values()
    ]


def cost(path: Path, images: Sequence[Ink], multiple: int = 1) -> Row:
    """An exported network's size, and the processor time that ONNX Runtime takes for each image."""
    network = Network(path)
    network(images[:16], multiple)
    started = time.process_time()
    network(images, multiple)
    return {
        "megabytes": path.stat().st_size / 1e6,
        "milliseconds": 1000 * (time.process_time() - started) / len(images),
    }
