"""Building the speller."""

from contextlib import nullcontext

from hastalipi.datasets.vocabulary import blended, counted
from hastalipi.reading.language.bigrams import BigramModel
from hastalipi.reading.language.language_model import NGRAMS, LanguageModel
from hastalipi.reading.language.own_words import load_own_words, save_own_words
from hastalipi.reading.loading import load_model
from hastalipi.store.steps import Summary, Workspace
from hastalipi.training.language_modelling import context_model, word_models
from hastalipi_tasks.context import as_folder, steps
from hastalipi_tasks.materials import WORDS, frequencies
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS


def build_speller(plan: str, vocabulary: str) -> str:
    """Blend the vocabulary, the training writers' text and a parent's lexicon, and model the corpus as running text."""
    planned = load_plan(plan)
    materials, settings, rest = planned.materials(), planned.settings.speller, planned.inherited.get("rest")
    if rest and planned.keeps("speller"):
        return rest

    def work(space: Workspace) -> Summary:
        # Each writer counts once for a word, however often and in however many sets they wrote it.
        written = counted(text for text, _ in {(word.text, word.writer) for word in materials.words("train")})
        running, corpus = materials.running_texts(), materials.texts("corpus")
        with as_folder(rest) if rest else nullcontext() as folder:
            parent = load_model(folder).language_model if folder else None
            share = 0.25 * len(written) / (len(written) + 2000)
            own = blended((1 - share, frequencies(vocabulary)), (share, dict(sorted(written.items()))))
            probabilities = blended((0.5, own), (0.5, parent.lexicon.probabilities() if parent else {}))
            if folder and (own_words := load_own_words(folder)):
                save_own_words(own_words, space.folder)
            context = parent.context if parent and not corpus else context_model(corpus + running, settings)
            kept = parent.bigrams if parent and folder and (folder / NGRAMS).exists() and not corpus else None
            ngrams = kept or BigramModel.of(running + corpus, settings.most_pairs)
            LanguageModel.save(space.folder, *word_models(probabilities), context, ngrams)
        return {"words": len(probabilities), "context_words": len(context.words)}

    inputs = [vocabulary, *filter(None, [rest]), *materials.references(*WORDS, "corpus")]
    return steps().run("speller", STEP_VERSIONS["speller"], inputs, settings.model_dump(exclude={"most_spoiled"}), work)
