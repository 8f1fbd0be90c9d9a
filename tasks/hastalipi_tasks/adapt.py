"""Adapting a parent to a little writing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from hastalipi.adaptation.crossing import Adaptation
from hastalipi.evaluation.measure import scored
from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import WORDS
from hastalipi_tasks.plan import Plan, load_plan

READINGS = "readings.json"


@contextmanager
def parent_folder(planned: Plan) -> Iterator[Path]:
    """A temporary folder with links to what a plan inherited, under the names that a bundle has."""
    done = steps()
    with TemporaryDirectory() as folder:
        for part, reference in planned.inherited.items():
            for name in done.record(reference).checksums:
                Path(folder, f"{part}.onnx" if name == NETWORK else name).symlink_to(done.file(reference, name))
        yield Path(folder)


def adapt(plan: str) -> str:
    """The readers and own words after adaptation, with the readings of cross-validation; or "" in a full retraining."""
    planned = load_plan(plan)
    if not planned.adapting:
        return ""
    materials, settings = planned.materials(), planned.settings.adaptation

    def work(space: Workspace) -> Summary:
        hand = materials.hand()
        with parent_folder(planned) as parent:
            adaptation = Adaptation(parent, hand, settings)
            readings = adaptation.cross_validate()
            adaptation.save(space.folder)
            reader = Reader(Bundle(parent, Manifest(name=planned.settings.name, files={})))
            result = scored(reader, hand.examples(), readings, "fused", hand.level)
        (space.folder / READINGS).write_text(json.dumps([list(map(asdict, page.words)) for page in readings.pages]))
        return {"words": hand.word_count, "cross_validation": result.model_dump(exclude={"model"})}

    inputs = [*planned.inherited.values(), *materials.references(*WORDS, "lines")]
    return steps().run("adaptation", 3, inputs, settings, work)
