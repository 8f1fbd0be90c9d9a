"""Hints: names and terms that the language model favours, without forcing any word to be one of them."""

from collections.abc import Iterable
from pathlib import Path

from hastalipi.errors import DataError
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.reading.language.word_lists import read_entries
from hastalipi.script import is_bangla, label_fault, normalize
from hastalipi.script.letters import CONSONANTS, NUKTA
from hastalipi.script.punctuation import split_tokens

HINTED_SHARE = 0.2
"""The share of a text's words that all hints together are expected to make up."""
MAX_PROBABILITY = 2e-3
"""No single hint is expected more often than this, which is about the frequency of a very common word."""
INFLECTED_SHARE = 0.2
"""The probability of each inflected form of a hint, relative to the hint itself."""

# The genitive, objective and locative endings: ফরিদপুরের, ফরিদপুরকে and ফরিদপুরে, but ঢাকার, ঢাকাকে and ঢাকায়.
_AFTER_CONSONANT = ("ের", "কে", "ে")
_AFTER_VOWEL = ("র", "কে", "তে", "য\u09bc")


def _inflected(word: str) -> list[str]:
    endings = _AFTER_CONSONANT if word[-1] in CONSONANTS + NUKTA else _AFTER_VOWEL
    return [word + ending for ending in endings]


class Hints:
    """The Bangla words of some entries, with their inflected forms. An entry may have several words."""

    def __init__(self, entries: Iterable[str], source: str = "The list of hints") -> None:
        tokens = (token for entry in entries for token in split_tokens(normalize(entry)))
        words = [word for word in dict.fromkeys(tokens) if is_bangla(word) and not label_fault(word)]
        if not words:
            raise DataError(f"{source} has no Bangla word in it.")
        each = min(HINTED_SHARE / len(words), MAX_PROBABILITY)
        forms = {form: INFLECTED_SHARE * each for word in words if not word.isdigit() for form in _inflected(word)}
        self.lexicon = Lexicon.of(forms | dict.fromkeys(words, each))

    @classmethod
    def from_file(cls, path: Path) -> "Hints":
        """The hints in a text file, which may have any of the forms that a word list may have."""
        return cls(read_entries(path), str(path))
