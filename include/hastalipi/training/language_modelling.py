"""Building the speller's three models."""

import zlib
from collections.abc import Iterable, Mapping

import numpy as np
from gensim.models import Word2Vec

from hastalipi.datasets.vocabulary import words_in
from hastalipi.reading.language.letter_model import LetterModel
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.reading.language.word2vec import WordVectors
from hastalipi.settings.workflow import SpellerSettings

_LETTER_MODEL_WORDS = 120_000


def word_models(probabilities: Mapping[str, float]) -> tuple[Lexicon, LetterModel]:
    """The lexicon and the letter model of words given from the commonest down. The rarest are often misspelt."""
    lexicon = Lexicon.of(probabilities)
    return lexicon, LetterModel.of(list(probabilities)[:_LETTER_MODEL_WORDS], lexicon.alphabet)


def context_model(texts: Iterable[str], settings: SpellerSettings) -> WordVectors:
    """Skip-gram Word2Vec on running text. With one worker and a fixed hash, the same text gives the same vectors."""
    sentences = [words for words in map(words_in, texts) if len(words) > 1]
    model = Word2Vec(
        sg=1,
        vector_size=settings.vector_size,
        window=settings.window,
        min_count=settings.least_count,
        sample=0.01,
        workers=1,
        hashfxn=lambda word: zlib.crc32(word.encode()),
    )
    model.build_vocab(sentences)
    if not len(model.wv):
        return WordVectors([], np.zeros((2, 0, settings.vector_size), np.int8))
    model.train(sentences, total_examples=len(sentences), epochs=settings.epochs)
    vectors = np.stack([model.wv.vectors, model.syn1neg])
    # Centred, so that a word that Word2Vec does not know is neither favoured nor held back by its 0.
    vectors -= vectors.mean(axis=1, keepdims=True)
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-9
    return WordVectors(model.wv.index_to_key, (127 * vectors).round().astype(np.int8))
