"""The language model, which proposes texts for a lattice and gives each its prior probability as a word."""

import copy
import json
import math
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.ctc.beam_search import best_texts
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.language.bigrams import BigramModel
from hastalipi.reading.language.hints import Hints
from hastalipi.reading.language.letter_model import LetterModel
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.reading.language.own_words import own_lexicon
from hastalipi.reading.language.word2vec import WordVectors
from hastalipi.script import Alphabet, bare, label_fault
from hastalipi.script.letters import DIGITS, FOREIGN

INDEX, LEXICON, LETTERS, CONTEXT = FILES = ("speller.json", "lexicon.npy", "letters.npy", "context.npy")
NGRAMS = "ngrams.npy"

_UNKNOWN_SHARE = 0.03  # About this share of the words of running text is in no lexicon.
_SEARCH_PRIOR = 0.5  # The weight of a word's log-probability in the beam search.
_FREE_CANDIDATES = 6  # So many candidates come from a beam search without a lexicon.
_FAVOURED_CANDIDATES = 2  # So many come from the user's own words, and as many from the hints.
_NUMBER_PRIOR = -3.5  # The log-probability that a word is a number.
_SIGN_PRIOR = -2.3  # The log-probability of each digit or sign of a number.
_FOREIGN_LETTERS = 3  # One foreign token stands for about so many letters.
_IMPOSSIBLE = -60.0  # The log-probability of a letter where only a number is searched for.

_DIGIT, _LETTERS = re.compile(f"[{DIGITS}]"), re.compile("[\u0980-\u09e5\u200c\u200d]+")


def is_spelled(raw: str) -> bool:
    """Whether a text is a word for the lexicon. Numbers, bare punctuation and foreign writing are not."""
    word = bare(raw)
    if len(word) <= _FOREIGN_LETTERS * raw.count(FOREIGN):
        return False
    return 2 * sum(character in DIGITS + "0123456789.,-/:" for character in word) < len(word)


def _with_punctuation(words: Sequence[str], like: str) -> list[str]:
    """Words with the punctuation that stands around another, and without it: a দাঁড়ি may be the stem of া."""
    before, _, after = like.partition(bare(like)) if bare(like) else ("", "", "")
    return [*(before + word + after for word in words), *(words if before or after else ())]


def _as_number(lattice: Lattice) -> Lattice:
    """The lattice with no chance of a letter: ও looks like ৩, and the best path may have taken one for the other."""
    frames = lattice.frames.copy()
    frames[:, [index for token, index in lattice.alphabet.classes.items() if _LETTERS.match(token)]] = _IMPOSSIBLE
    return Lattice(frames, lattice.alphabet)


class LanguageModel:
    """A bundle's lexicon and character n-grams for single words, and its bigrams and word vectors for running text."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._index = json.loads((folder / INDEX).read_bytes())
        alphabet = Alphabet(tuple(self._index["tokens"]))
        self.lexicon = Lexicon.load(folder / LEXICON, alphabet)
        self._letters = LetterModel(np.load(folder / LETTERS, allow_pickle=False), alphabet)
        own = own_lexicon(folder)
        self._favoured: tuple[Lexicon, ...] = (own,) if own else ()

    def with_hints(self, hints: Hints) -> "LanguageModel":
        """A language model that also favours some hints. It shares this one's tables."""
        hinted = copy.copy(self)
        hinted._favoured, hinted.bigrams = (*self._favoured, hints.lexicon), self.bigrams
        return hinted

    def log_probability(self, word: str) -> float:
        """A word's log-probability by the lexicon, the user's own words and the hints, or minus infinity."""
        listed = self.lexicon.log_probability(word)
        for favoured in self._favoured:
            listed = float(np.logaddexp(listed, favoured.log_probability(word)))
        return listed

    @cached_property
    def context(self) -> WordVectors:
        """The word vectors, which are loaded only when a word has neighbours."""
        return WordVectors(self._index["context_words"].split(), np.load(self._folder / CONTEXT, allow_pickle=False))

    @cached_property
    def bigrams(self) -> BigramModel:
        """The bigrams, which are loaded only when a word has neighbours."""
        return BigramModel(np.load(self._folder / NGRAMS, allow_pickle=False))

    def weighs_number(self, text: str) -> bool:
        """Whether a text has a digit, and so is scored with the prior of a number."""
        return _DIGIT.search(text) is not None

    @staticmethod
    def save(
        folder: Path, lexicon: Lexicon, letters: LetterModel, context: WordVectors, ngrams: BigramModel | None = None
    ) -> None:
        """Write the files of a language model."""
        if ngrams:
            np.save(folder / NGRAMS, ngrams.table, allow_pickle=False)
        index = {"tokens": lexicon.alphabet.tokens, "context_words": " ".join(context.words)}
        (folder / INDEX).write_text(json.dumps(index, ensure_ascii=False), encoding="utf-8")
        for name, array in ((LEXICON, lexicon.nodes), (LETTERS, letters.table), (CONTEXT, context.vectors)):
            np.save(folder / name, array, allow_pickle=False)

    def fits(self, lattices: Sequence[Lattice], raws: Sequence[str]) -> list[list[str]]:
        """The lexicon's best fits to each lattice, with the punctuation that stands around its best path in `raws`."""
        found = self.lexicon.search(lattices, _SEARCH_PRIOR)
        for favoured in self._favoured:
            more = favoured.search(lattices, _SEARCH_PRIOR)
            found = [words + own[:_FAVOURED_CANDIDATES] for words, own in zip(found, more, strict=True)]
        return list(map(_with_punctuation, found, raws))

    def candidates(self, lattices: Sequence[Lattice], raws: Sequence[str]) -> list[list[str]]:
        """Texts worth scoring: each best path first, then its near misses, then the lexicon's best fits."""
        found = [
            [raw, *(text for text in near if text in fits or not label_fault(text)), *fits]
            for raw, near, fits in zip(
                raws, best_texts(lattices, _FREE_CANDIDATES), self.fits(lattices, raws), strict=True
            )
        ]
        numbers = [at for at, raw in enumerate(raws) if self.weighs_number(raw)]
        for at, own in zip(
            numbers, best_texts([_as_number(lattices[at]) for at in numbers], _FREE_CANDIDATES), strict=True
        ):
            found[at] += own
        return [list(dict.fromkeys(own)) for own in found]

    def _number_prior(self, text: str) -> float:
        """Letters may stand beside digits, as in ২১শে, but each run of them has to pass as a word."""
        runs = _LETTERS.findall(text)
        return _NUMBER_PRIOR + _SIGN_PRIOR * len(_LETTERS.sub("", text)) + (sum(self.priors(runs)[0]) if runs else 0)

    def priors(self, texts: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The log-probability of each text as a word, and whether the lexicon has it."""
        distinct: dict[str, int] = {}
        places = [distinct.setdefault(bare(text), len(distinct)) for text in texts]
        words = list(distinct)
        listed = np.array([self.log_probability(word) for word in words])
        priors = np.logaddexp(listed, self._letters.log_probabilities(words) + math.log(_UNKNOWN_SHARE))
        for at, word in enumerate(words):
            if self.weighs_number(word):
                priors[at] = self._number_prior(word)
        return priors[places], listed[places] > -math.inf
