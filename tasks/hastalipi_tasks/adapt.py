"""Adapting a parent to a little writing."""

import json
from dataclasses import asdict

from hastalipi.adaptation.cross_validation import Adaptation
from hastalipi.evaluation.measure import scored
from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import WORDS
from hastalipi_tasks.plan import load_plan, parent_folder

READINGS = "readings.json"


def adapt(plan: str, sequence: str = "") -> str:
    """The line reader and the own words after adaptation, with the readings of cross-validation.

    It starts from `sequence` if that is given, which after self-training is not the parent's. The result is "" in a
    run that does not adapt.
    """
    planned = load_plan(plan)
    if not planned.adapting:
        return ""
    planned = planned.model_copy(update={"inherited": planned.inherited | ({"sequence": sequence} if sequence else {})})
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
    return steps().run("adaptation", 4, inputs, settings, work)
