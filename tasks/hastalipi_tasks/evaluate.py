"""Measuring a bundle on the sets that gate promotion."""

import json
import shutil
from dataclasses import asdict
from typing import NamedTuple, get_args

from hastalipi.evaluation.examples import Example, example_of, examples_of
from hastalipi.evaluation.measure import evaluate, level_of
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Engine, Level
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.adapt import READINGS
from hastalipi_tasks.context import as_folder, steps
from hastalipi_tasks.materials import WORDS, Materials, stored
from hastalipi_tasks.plan import Plan, load_plan

_LEAST_WRITERS = 5


class GatingSet(NamedTuple):
    """Images that decide on promotion, and the references that they come from."""

    name: str
    level: Level
    references: list[str]
    examples: list[Example]


def _held_back(materials: Materials) -> list[GatingSet]:
    found = []
    for name, info in materials.snapshot.named("pages", "lines").items():
        rows = stored(info.reference).table("train", "digest", *Example._fields).to_pylist()
        if examples := [Example(**row) for row in rows if row.pop("digest") in materials.held_back]:
            found.append(
                GatingSet(f"the {info.kind} held back from {name}", level_of(info.kind), [info.reference], examples)
            )
    return found


def gating_sets(materials: Materials) -> list[GatingSet]:
    """The evaluation sets, those of words first.

    Without one, they are the pages and lines that were held back from training, and the validation words or, where the
    data has no words, its validation pages and lines. Test writers decide nothing.
    """
    given = [
        GatingSet(name, level_of(kind), [info.reference], examples_of(stored(info.reference), None))
        for kind in ("words", "lines", "pages")
        for name, info in materials.snapshot.named(kind, role="evaluation").items()
    ]
    if given:
        return given
    words = [example_of(word) for word in materials.given_words("validation")]
    standing_in = [GatingSet("the validation words", "word", materials.references(*WORDS), words)] if words else []
    return standing_in + _held_back(materials) or [
        GatingSet(f"the validation {info.kind} of {name}", level_of(info.kind), [info.reference], examples)
        for name, info in materials.snapshot.named("pages", "lines").items()
        if (examples := examples_of(stored(info.reference), "validation"))
    ]


def is_cross_validated(planned: Plan) -> bool:
    """Whether a run is judged on its own training data, each line as read by a fold that did not learn from it."""
    return planned.adapting and not planned.materials().snapshot.named("words", "lines", "pages", role="evaluation")


def judged_on(planned: Plan) -> list[GatingSet]:
    """What the gate of a run reads. Among few writers, each line or word counts by itself."""
    materials = planned.materials()
    if not is_cross_validated(planned):
        return gating_sets(materials)
    hand, named = materials.hand(), materials.writers >= _LEAST_WRITERS
    examples = [each if named else each._replace(writer="") for each in hand.examples()]
    return [GatingSet(f"its own {len(hand):,} {hand.level}s, by cross-validation", hand.level, [], examples)]


def gating_words(materials: Materials) -> tuple[str, list[str], list[Example]]:
    """The first gating set and all others of its level as one, with their description and their references."""
    sets = gating_sets(materials)
    alike = [each for each in sets if each.level == sets[0].level]
    return (
        ", ".join(each.name for each in alike),
        [reference for each in alike for reference in each.references],
        [example for each in alike for example in each.examples],
    )


def _cross_validated(planned: Plan, bundle: str) -> str:
    done, adaptation = steps(), steps().summary(bundle)["adaptation"]

    def work(space: Workspace) -> Summary:
        shutil.copyfile(done.file(adaptation, READINGS), space.folder / READINGS)
        name, result = judged_on(planned)[0].name, done.summary(adaptation)["cross_validation"]
        return {"set": name, "engines": {"fused": result}, "sets": {name: result}}

    return done.run("evaluation", 3, [bundle, adaptation], None, work)


def evaluate_bundle(plan: str, bundle: str) -> str:
    """Read the first level's gating sets with each engine of the exported bundle, and every set with the default."""
    planned = load_plan(plan)
    if is_cross_validated(planned):
        return _cross_validated(planned, bundle)
    materials = planned.materials()
    sets, (name, _, examples) = gating_sets(materials), gating_words(materials)

    def work(space: Workspace) -> Summary:
        with as_folder(bundle) as folder:
            reader = Reader(Bundle(folder, Manifest(name=planned.settings.name, files={})))
            engines = {engine: evaluate(reader, examples, engine, sets[0].level) for engine in get_args(Engine)}
            results = {
                each.name: engines["fused"] if len(sets) == 1 else evaluate(reader, each.examples, "fused", each.level)
                for each in sets
            }
        readings = [[asdict(word) for word in page.words] for _, pages in results.values() for page in pages]
        (space.folder / READINGS).write_text(json.dumps(readings))
        return {
            "set": name,
            "engines": {engine: result.model_dump(exclude={"model"}) for engine, (result, _) in engines.items()},
            "sets": {name: result.model_dump(exclude={"model"}) for name, (result, _) in results.items()},
        }

    references = [reference for each in sets for reference in each.references]
    return steps().run("evaluation", 3, [bundle, *references], [[each.name for each in sets], planned.held_back], work)


def readings_of(evaluation: str) -> list[list[Summary]]:
    """The default engine's words for each gating image, one set after another."""
    return list(json.loads(steps().file(evaluation, READINGS).read_bytes()))
