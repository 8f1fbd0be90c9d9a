"""The words that synthesis draws and the speller knows."""

import json

from hastalipi.datasets.vocabulary import vocabulary
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import VOCABULARY, Materials
from hastalipi_tasks.plan import load_plan


def vocabulary_of(materials: Materials, common_words: int) -> str:
    """Blend word lists, corpora and wordfreq. Labels stay out, so that new ones do not repeat synthesis."""

    def work(space: Workspace) -> Summary:
        words = vocabulary(materials.texts("lexicon"), materials.texts("corpus"), common_words)
        (space.folder / VOCABULARY).write_text(json.dumps(words, ensure_ascii=False), encoding="utf-8")
        return {"words": len(words)}

    return steps().run("vocabulary", 1, materials.references("lexicon", "corpus"), common_words, work)


def gather_vocabulary(plan: str) -> str:
    """The vocabulary of a retraining, or "" if nothing needs one."""
    planned = load_plan(plan)
    if planned.keeps("sequence", "word_reader", "student", "detector", "recognizer", "speller"):
        return ""
    return vocabulary_of(Materials(planned.snapshot), planned.settings.synthesis.common_words)
