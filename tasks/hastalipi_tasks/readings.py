"""One model's readings of one set, kept as a step so that the evaluation, the gate and later runs share them."""

import hashlib
import json
from dataclasses import asdict
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import onnxruntime

import hastalipi
from hastalipi.evaluation.gating_sets import GatingSet
from hastalipi.evaluation.measure import comparable, read_once, scored
from hastalipi.evaluation.model_card import CARD
from hastalipi.files import file_checksum, fingerprint
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Level
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.adapt import READINGS
from hastalipi_tasks.context import steps


@cache
def _reading_code() -> str:
    """A hash of the code that reads. After an upgrade, a rival must not be judged by what the old code read."""
    root = Path(hastalipi.__file__).parent
    packages = ("reading", "imaging", "script", "compat")
    files = [path for package in packages for path in sorted((root / package).rglob("*.py"))]
    return fingerprint([*map(file_checksum, files), onnxruntime.__version__, bool(find_spec("rapidocr"))])


def read_set(reader: Reader, gating: GatingSet) -> str:
    """Read a set with the default engine. The step is addressed by the content of the model and of the set."""

    def work(space: Workspace) -> Summary:
        found = read_once(reader, gating.examples, "fused", gating.level)
        (space.folder / READINGS).write_text(json.dumps([list(map(asdict, page.words)) for page in found.pages]))
        return scored(reader, gating.examples, found, "fused", gating.level).model_dump(exclude={"model"})

    model = {name: info.sha256 for name, info in reader.manifest.files.items() if name != CARD}
    images = [[hashlib.sha256(each.content).hexdigest(), each.text, each.writer] for each in gating.examples]
    key = [model, gating.level, images, _reading_code()]
    return steps().run("readings", 1, [], key, work, label=f"read {gating.name} for the gate")


def readings_of(evaluation: str) -> list[list[Summary]]:
    """The words that a step read in each image. Those of an evaluation are of one gating set after another."""
    return list(json.loads(steps().file(evaluation, READINGS).read_bytes()))


def texts_of(reference: str, level: Level) -> list[str]:
    """The text that a step read in each image, in the form that is scored."""
    return [comparable(" ".join(word["text"] for word in words), level) for words in readings_of(reference)]
