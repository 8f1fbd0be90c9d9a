"""What the gate of one run reads."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.parquet as pq

from hastalipi.datasets.snapshot import Snapshot
from hastalipi.evaluation.examples import Example, example_of, examples_of
from hastalipi.evaluation.gating_sets import GatingSet, are_enough, held_out_sets
from hastalipi.evaluation.hard import composer
from hastalipi.evaluation.measure import level_of
from hastalipi.evaluation.pairing import LEAST_UNITS
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import ROWS, steps
from hastalipi_tasks.materials import WORDS, Materials, stored
from hastalipi_tasks.plan import Plan

Unfit = Collection[tuple[str, str]]
"""The set and the place of each transcript that does not fit its image. Such a label can judge no model."""


def _held_back(materials: Materials, unfit: Unfit) -> list[GatingSet]:
    found = []
    for name, info in materials.snapshot.named("pages", "lines").items() if materials.held_back else ():
        rows = stored(info.reference).table(None, "digest", *Example._fields).to_pylist()
        held = [Example(**row) for row in rows if row.pop("digest") in materials.held_back]
        if examples := [each for each in held if (name, each.where) not in unfit]:
            title = f"the {info.kind} held back from {name}"
            found.append(GatingSet(title, level_of(info.kind), [info.reference], examples))
    return found


def _validation_pages(materials: Materials, unfit: Unfit) -> list[GatingSet]:
    found = []
    for name, info in materials.snapshot.named("pages", "lines").items():
        given = examples_of(stored(info.reference), "validation")
        if examples := [each for each in given if (name, each.where) not in unfit]:
            title = f"the validation {info.kind} of {name}"
            found.append(GatingSet(title, level_of(info.kind), [info.reference], examples))
    return found


def gating_sets(materials: Materials, unfit: Unfit = ()) -> list[GatingSet]:
    """The evaluation sets, the test splits, and the pages and lines that were held back from training.

    Without an evaluation set, and with hardly any test writers, the validation words stand in for them. If there are
    no such words and nothing was held back, the validation pages and lines do.
    """
    held_out, held_back = held_out_sets(materials.snapshot, stored), _held_back(materials, unfit)
    if are_enough(materials.snapshot, held_out):
        return held_out + held_back
    words = [example_of(word) for word in materials.given_words("validation")]
    standing_in = [GatingSet("the validation words", "word", materials.references(*WORDS), words)] if words else []
    return (standing_in + held_back or _validation_pages(materials, unfit)) + held_out


def is_cross_validated(planned: Plan) -> bool:
    """Whether a run's first gating set is its training data, each line as read by a fold that did not learn from it."""
    return planned.adapting


def _own_writing(materials: Materials) -> GatingSet:
    """An adaptation's lines or words. Unless they name many writers, each of them counts by itself."""
    hand, named = materials.hand(), materials.writers >= LEAST_UNITS
    examples = [each if named else each._replace(writer="") for each in hand.examples()]
    return GatingSet(f"its own {len(hand):,} {hand.level}s, by cross-validation", hand.level, [], examples)


def _hard_set(snapshot: Snapshot, most_pages: int) -> list[GatingSet]:
    """It is a step, because the evaluation, the gate and the report all need it."""
    if snapshot.demo or not most_pages or not (sources := composer.source_sets(snapshot)):
        return []

    def work(space: Workspace) -> Summary:
        pages = composer.Composer(snapshot, stored).hard_set(most_pages)
        pq.write_table(pa.Table.from_pylist([page._asdict() for page in pages]), space.folder / ROWS)
        return {"pages": len(pages)}

    reference = steps().run("hard-set", composer.VERSION, sources, most_pages, work, label="compose the hard set")
    pages = [Example(**row) for row in pq.read_table(steps().file(reference, ROWS)).to_pylist()]
    return [GatingSet(composer.HARD_SET, "page", [reference], pages)] if pages else []


def judged_on(planned: Plan) -> list[GatingSet]:
    """All the sets that judge a run. The first one gives the model's headline figures."""
    materials = planned.materials()
    if is_cross_validated(planned):
        sets = [_own_writing(materials), *held_out_sets(materials.snapshot, stored)]
    else:
        aligned = steps().summary(planned.alignment)["pages"] if planned.alignment else []
        sets = gating_sets(materials, {(row["set"], row["where"]) for row in aligned if not row["fits"]})
    return sets + _hard_set(materials.snapshot, planned.settings.gate.hard_pages)
