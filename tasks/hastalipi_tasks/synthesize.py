"""The synthetic corpus: rendered and composed words with exact grapheme boxes."""

from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from PIL import Image

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.rows import SCHEMA
from hastalipi.datasets.snapshot import write_set
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.progress import tracked
from hastalipi.settings.workflow import SynthesisSettings
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import noisy
from hastalipi.synthesis.sampling import Random
from hastalipi_tasks.context import ROWS, steps
from hastalipi_tasks.materials import Materials
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS

PREVIEW = "preview.png"

_VALIDATION = 300
_GROUP = 5000


def _save_preview(words: list[Specimen], rng: Random, path: Path) -> None:
    inks = [noisy(distorted(word, rng).ink, rng, 3)[:100, :230] for word in words[:24]]
    Image.fromarray(255 - pasted([Patch(ink, 240 * (n % 4), 104 * (n // 4)) for n, ink in enumerate(inks)]).ink).save(
        path
    )


def _table(words: list[Specimen], split: str) -> pa.Table:
    rows = [
        {
            "text": word.text,
            "split": split,
            "writer": "",
            "ink": word.ink.tobytes(),
            "ink_width": word.ink.shape[1],
            "boxes": as_boxes(word.boxes).ravel(),
        }
        for word in words
    ]
    return pa.Table.from_pylist(rows, SCHEMA)


def corpus_of(materials: Materials, vocabulary: str, settings: SynthesisSettings) -> str:
    """Write the corpus, and a picture of some of it."""

    def work(space: Workspace) -> Summary:
        source, rng = materials.synthesizer(vocabulary), np.random.default_rng(settings.seed)

        def drawn(count: int) -> list[Specimen]:
            return [(source.rendered if rng.random() < 0.25 else source.composed)(rng) for _ in range(count)]

        validation = drawn(min(_VALIDATION, settings.words // 10))
        groups = tracked(range(0, settings.words, _GROUP), "synthesizing batches of words")
        training = (_table(drawn(min(_GROUP, settings.words - start)), "train") for start in groups)
        write_set(chain([_table(validation, "validation")], training), space.folder / ROWS)
        _save_preview(validation, rng, space.folder / PREVIEW)
        return {"words": settings.words}

    return steps().run(
        "synthesis",
        STEP_VERSIONS["synthesis"],
        [vocabulary, *materials.references(*ISOLATED_KINDS, "fonts")],
        settings,
        work,
    )


def synthesize(plan: str, vocabulary: str) -> str:
    """The corpus of a retraining, or "" if no network needs one."""
    planned = load_plan(plan)
    if planned.keeps("detector", "recognizer"):
        return ""
    return corpus_of(Materials(planned.snapshot), vocabulary, planned.settings.synthesis)
