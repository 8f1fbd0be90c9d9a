"""Proposing texts for a lattice, and saying what the language knows about each."""

import copy
import json
import math
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from hastalipi.errors import DataError
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.ctc.search import guesses
from hastalipi.reading.spelling.context import ContextModel
from hastalipi.reading.spelling.hints import Hints
from hastalipi.reading.spelling.letter_model import LetterModel
from hastalipi.reading.spelling.lexicon import Lexicon
from hastalipi.reading.spelling.ngrams import NgramModel
from hastalipi.reading.spelling.own_words import own_lexicon
from hastalipi.reading.spelling.word_lists import read_entries
from hastalipi.script import Alphabet, label_fault, normalize, to_drawn
from hastalipi.script.letters import DIGITS, FOREIGN, PUNCTUATION, STRUCK_OUT

INDEX, LEXICON, LETTERS, CONTEXT = FILES = ("speller.json", "lexicon.npy", "letters.npy", "context.npy")
NGRAMS = "ngrams.npy"

_AROUND = PUNCTUATION + STRUCK_OUT + FOREIGN + " "
_UNKNOWN_SHARE = 0.03  # Of running words, about this many are in no lexicon.
_SEARCH_PRIOR = 0.5
_DIGIT, _LETTERS = re.compile(f"[{DIGITS}]"), re.compile("[\u0980-\u09e5\u200c\u200d]+")
_NUMBER_PRIOR, _SIGN_PRIOR = -3.5, -2.3  # That a word is a number, and of each of its digits and signs.


def bare(text: str) -> str:
    """A text without the punctuation around it."""
    return text.strip(_AROUND)


def _dressed(words: Sequence[str], like: str) -> list[str]:
    """Words with the punctuation that stands around another, and without it: a দাঁড়ি may be the stem of া."""
    before, _, after = like.partition(bare(like)) if bare(like) else ("", "", "")
    return [*(before + word + after for word in words), *(words if before or after else ())]


def _as_number(lattice: Lattice) -> Lattice:
    """The lattice with no chance of a letter: ও looks like ৩, and the best path may have taken one for the other."""
    frames = lattice.frames.copy()
    frames[:, [index for token, index in lattice.alphabet.classes.items() if _LETTERS.match(token)]] = -60
    return Lattice(frames, lattice.alphabet)


class Speller:
    """A bundle's lexicon and letter model, and its two models of running text."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._has_ngrams = folder, (folder / NGRAMS).exists()
        self._index = json.loads((folder / INDEX).read_bytes())
        alphabet = Alphabet(tuple(self._index["tokens"]))
        self.lexicon = Lexicon.load(folder / LEXICON, alphabet)
        self._letters = LetterModel(np.load(folder / LETTERS, allow_pickle=False), alphabet)
        own = own_lexicon(folder)
        self._favoured: tuple[Lexicon, ...] = (own,) if own else ()

    def with_hints(self, hints: Hints) -> "Speller":
        """A speller that also favours some hints. It shares this one's tables."""
        hinted = copy.copy(self)
        hinted._favoured, hinted.ngrams = (*self._favoured, hints.lexicon), self.ngrams
        return hinted

    def log_probability(self, word: str) -> float:
        """By the lexicon and the user's own words, or minus infinity if neither has the word."""
        listed = self.lexicon.log_probability(word)
        for favoured in self._favoured:
            listed = float(np.logaddexp(listed, favoured.log_probability(word)))
        return listed

    @cached_property
    def context(self) -> ContextModel:
        """Loaded only when a word has neighbours."""
        return ContextModel(self._index["context_words"].split(), np.load(self._folder / CONTEXT, allow_pickle=False))

    @cached_property
    def ngrams(self) -> NgramModel | None:
        """Loaded only when a word has neighbours. Bundles of format 1 have none."""
        return NgramModel(np.load(self._folder / NGRAMS, allow_pickle=False)) if self._has_ngrams else None

    def weighs_number(self, text: str) -> bool:
        """Whether a text has a digit, and so has a number's prior. Bundles of format 1 leave numbers as they are."""
        return self._has_ngrams and _DIGIT.search(text) is not None

    @staticmethod
    def save(
        folder: Path, lexicon: Lexicon, letters: LetterModel, context: ContextModel, ngrams: NgramModel | None = None
    ) -> None:
        """Write the files that a speller opens."""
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
            found = [words + own[:2] for words, own in zip(found, more, strict=True)]
        return list(map(_dressed, found, raws))

    def candidates(self, lattices: Sequence[Lattice], raws: Sequence[str]) -> list[list[str]]:
        """Texts worth scoring: each best path first, then its near misses, then the lexicon's best fits."""
        found = [
            [raw, *(text for text in near if text in fits or not label_fault(text)), *fits]
            for raw, near, fits in zip(raws, guesses(lattices, 6), self.fits(lattices, raws), strict=True)
        ]
        numbers = [at for at, raw in enumerate(raws) if self.weighs_number(raw)]
        for at, own in zip(numbers, guesses([_as_number(lattices[at]) for at in numbers], 6), strict=True):
            found[at] += own
        return [list(dict.fromkeys(own)) for own in found]

    def _number_prior(self, text: str) -> float:
        """Letters may stand beside digits, as in ২১শে, but each run of them has to pass as a word."""
        runs = _LETTERS.findall(text)
        return _NUMBER_PRIOR + _SIGN_PRIOR * len(_LETTERS.sub("", text)) + (sum(self.priors(runs)[0]) if runs else 0)

    def priors(self, texts: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The log-probability of each text as a word, and whether the lexicon has it."""
        words = [bare(text) for text in texts]
        listed = np.array([self.log_probability(word) for word in words])
        priors = np.logaddexp(listed, self._letters.log_probabilities(words) + math.log(_UNKNOWN_SHARE))
        for at, word in enumerate(words):
            if self.weighs_number(word):
                priors[at] = self._number_prior(word)
        return priors, listed > -math.inf


class WordList:
    """A user's own list, to which reading is restricted. An entry may be of several words."""

    def __init__(self, entries: Sequence[str], source: str = "The lexicon") -> None:
        self._source = source
        self._entries: dict[str, str] = {}
        for number, line in enumerate(entries, start=1):
            if entry := normalize(line):
                if fault := label_fault(entry):
                    raise DataError(f"{source}, row {number}: {fault}.")
                self._entries[entry.replace(" ", "")] = entry
        if not self._entries:
            raise DataError(f"{source} has no words in it.")
        self._written = list(self._entries)
        self._lexicon = Lexicon.of(dict.fromkeys(self._written, 1.0))

    @classmethod
    def from_file(cls, path: Path) -> "WordList":
        """A list or a table in a text file, with an entry on each line or with commas between them."""
        return cls(read_entries(path), str(path))

    def check_against(self, alphabet: Alphabet) -> None:
        """Refuse a list of which a model can write no entry, such as one in Latin letters."""
        if not any(all(token in alphabet.classes for token in to_drawn(entry)) for entry in self._written):
            raise DataError(
                f"{self._source} has no entry that this model can write; the first is {self._written[0]!r}."
            )

    def _nearest(self, raw: str) -> list[str]:
        matches = process.extract(bare(raw), self._written, scorer=Levenshtein.normalized_similarity, limit=24)
        return [match[0] for match in matches]

    def candidates(self, lattices: Sequence[Lattice], raws: Sequence[str]) -> list[list[str]]:
        """The entries worth scoring against each lattice, without their spaces. There is always at least one."""
        return [
            list(dict.fromkeys([*(word for word in found if word in self._entries), *self._nearest(raw)]))
            for found, raw in zip(self._lexicon.search(lattices, 0, width=25), raws, strict=True)
        ]

    def entry(self, candidate: str) -> str:
        """The entry as the user wrote it."""
        return self._entries[candidate]
