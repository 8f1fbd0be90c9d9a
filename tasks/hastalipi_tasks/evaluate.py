"""Measuring a bundle on the sets that gate promotion."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import get_args

from hastalipi.evaluation.gating_sets import GatingSet
from hastalipi.evaluation.measure import read_once, scored
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Engine
from hastalipi.registry.bundle import Bundle, Manifest, described
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.adapt import READINGS
from hastalipi_tasks.context import as_folder, steps
from hastalipi_tasks.gating import is_cross_validated, judged_on
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.readings import read_set, readings_of

NOTHING_LABELLED = "no labelled writing"


@contextmanager
def bundle_reader(bundle: str, name: str) -> Iterator[Reader]:
    """A reader of the files of a bundle step, which need not be registered yet."""
    with as_folder(bundle) as folder:
        files = described({path.name: path for path in folder.iterdir()})
        yield Reader(Bundle(folder, Manifest(name=name, files=files)))


def _other_engines(reader: Reader, words: GatingSet) -> dict[str, Summary]:
    results = {
        engine: scored(reader, words.examples, read_once(reader, words.examples, engine, "word"), engine, "word")
        for engine in get_args(Engine)
        if engine != "fused"
    }
    return {engine: result.model_dump(exclude={"model"}) for engine, result in results.items()}


def evaluate_bundle(plan: str, bundle: str) -> str:
    """Read every gating set with the default engine, and the first with every engine if it is a set of words."""
    planned, done = load_plan(plan), steps()
    sets, crossed = judged_on(planned), is_cross_validated(planned)

    def work(space: Workspace) -> Summary:
        results, readings = {}, []
        if crossed:
            adaptation = done.summary(bundle)["adaptation"]
            results[sets[0].name], readings = done.summary(adaptation)["cross_validation"], readings_of(adaptation)
        with bundle_reader(bundle, planned.settings.name) as reader:
            for each in sets[crossed:]:
                space.inputs.append(reference := read_set(reader, each))
                results[each.name] = done.summary(reference)
                readings += readings_of(reference)
            engines = {"fused": results[sets[0].name]} if sets else {}
            if sets and sets[0].level == "word" and not crossed:
                engines |= _other_engines(reader, sets[0])
        (space.folder / READINGS).write_text(json.dumps(readings))
        return {"set": sets[0].name if sets else NOTHING_LABELLED, "engines": engines, "sets": results}

    references = [reference for each in sets for reference in each.references]
    return done.run("evaluation", 4, [bundle, *references], [[each.name for each in sets], planned.held_back], work)
