"""The words that synthesis draws and the speller knows."""

import json

from hastalipi.datasets.vocabulary import vocabulary
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import VOCABULARY, Materials
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS


def vocabulary_of(materials: Materials, common_words: int) -> str:
    """Blend word lists, corpora and wordfreq. Labels stay out, so that new ones do not repeat synthesis."""

    def work(space: Workspace) -> Summary:
        words = vocabulary(materials.texts("lexicon"), materials.texts("corpus"), common_words)
        (space.folder / VOCABULARY).write_text(json.dumps(words, ensure_ascii=False), encoding="utf-8")
        return {"words": len(words)}

    return steps().run(
        "vocabulary", STEP_VERSIONS["vocabulary"], materials.references("lexicon", "corpus"), common_words, work
    )


def gather_vocabulary(plan: str) -> str:
    """The vocabulary of a retraining, or "" if nothing needs one."""
    planned = load_plan(plan)
    if planned.keeps("student", "detector", "recognizer", "speller") and (
        planned.keeps("sequence") or planned.self_training
    ):
        return ""
    return vocabulary_of(Materials(planned.snapshot), planned.settings.synthesis.common_words)
