"""Text as the tokens that a pen draws from left to right.

Unicode stores কো as ক + ো, but the page shows ে, ক, া. A network that scans the image emits tokens in the page's order.
A letter joined below or beside another (্ষ) is one token, and so is a reph. Text in other scripts is left as its
code points.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from hastalipi.script.graphemes import split_consonant_sign, split_graphemes, split_parts
from hastalipi.script.letters import CONSONANTS, HASANTA, NUKTA, REPH, VOWELS, YA_PHALA, ZWJ, ZWNJ
from hastalipi.script.normal_form import normalize

Label = tuple[int, ...]

_LEADING_SIGNS = ("\u09bf", "\u09c7", "\u09c8")
_TWO_SIDED_SIGNS = {"\u09cb": ("\u09c7", "\u09be"), "\u09cc": ("\u09c7", "\u09d7")}
_TOKEN = re.compile(f"{HASANTA}?[{CONSONANTS}]{NUKTA}?|.", re.DOTALL)


def cluster_tokens(cluster: str) -> list[str]:
    """The tokens of a root or of phalas: ক্ষ্ম is ক, ্ষ, ্ম."""
    return _TOKEN.findall(cluster.replace(ZWNJ, "").replace(ZWJ, ""))


def vowel_tokens(sign: str) -> tuple[str, str]:
    """What a vowel sign draws before its root and after it; either may be empty."""
    return _TWO_SIDED_SIGNS.get(sign) or ((sign, "") if sign in _LEADING_SIGNS else ("", sign))


@lru_cache(maxsize=16384)
def _grapheme_tokens(grapheme: str) -> tuple[str, ...]:
    parts = split_parts(grapheme)
    before, after = vowel_tokens(parts.vowel)
    reph, phalas, nasal = split_consonant_sign(parts.consonant)
    return tuple(filter(None, [before, *cluster_tokens(parts.root), *cluster_tokens(phalas), reph, after, nasal]))


@lru_cache(maxsize=4096)  # Each candidate for a word is scored in several ways, one after another.
def _word_tokens(text: str) -> tuple[str, ...]:
    return tuple(token for grapheme in split_graphemes(text) for token in _grapheme_tokens(grapheme))


def to_drawn(text: str) -> list[str]:
    """The tokens of normalized text, in the order in which they stand on the page."""
    return list(_word_tokens(text))


def _continues_cluster(token: str) -> bool:
    return token[0] == HASANTA or token == REPH


def from_drawn(tokens: Sequence[str]) -> str:
    """The inverse of `to_drawn`. Tokens that spell no valid word still give normalized text."""
    pieces: list[str] = []
    waiting = ""
    position = 0
    while position < len(tokens):
        token = tokens[position]
        position += 1
        if token in _LEADING_SIGNS:
            pieces.append(waiting)
            waiting = token
            continue
        if token[0] not in CONSONANTS + VOWELS or token == REPH:
            pieces += [waiting, token]
            waiting = ""
            continue
        reph, joined = "", ""
        while position < len(tokens) and _continues_cluster(tokens[position]):
            if tokens[position] == REPH:
                reph = REPH
            else:
                joined += tokens[position]
            position += 1
        joiner = ZWJ if token == "র" and joined == YA_PHALA and not reph else ""
        pieces += [reph, token, joiner, joined, ZWNJ if joined.endswith(HASANTA) else "", waiting]
        waiting = ""
    # Composing ো here spares most words the slow path of `normalize`.
    return normalize(("".join(pieces) + waiting).replace("\u09c7\u09be", "\u09cb"))


_text_of = lru_cache(maxsize=16384)(from_drawn)  # Several searches find the same candidates for a word.


@dataclass(frozen=True)
class Alphabet:
    """The tokens that a network can emit. Class 0 is the CTC blank; token ``i`` of `tokens` is class ``i + 1``."""

    tokens: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.tokens) + 1

    @cached_property
    def classes(self) -> dict[str, int]:
        """The class of each token."""
        return {token: index for index, token in enumerate(self.tokens, start=1)}

    def grown(self, texts: Iterable[str]) -> "Alphabet":
        """This alphabet, then the tokens of `texts` that it lacks. Existing classes keep their numbers."""
        needed = {token for text in set(texts) for token in to_drawn(text)}
        return Alphabet(self.tokens + tuple(sorted(needed - set(self.tokens))))

    def encode(self, text: str) -> list[int]:
        """The classes of a text, less any token that the alphabet lacks."""
        return [self.classes[token] for token in to_drawn(text) if token in self.classes]

    def label(self, text: str) -> Label:
        """The classes of a text. A token that the alphabet lacks gets the number after its last class."""
        return self._label_of(text)

    @cached_property
    def _label_of(self) -> Callable[[str], Label]:
        classes, unknown = self.classes, len(self)

        @lru_cache(maxsize=16384)
        def of_grapheme(grapheme: str) -> Label:
            return tuple(classes.get(token, unknown) for token in _grapheme_tokens(grapheme))

        return lru_cache(maxsize=16384)(lambda text: sum(map(of_grapheme, split_graphemes(text)), ()))

    def __reduce__(self) -> tuple[type["Alphabet"], tuple[tuple[str, ...]]]:
        return Alphabet, (self.tokens,)  # Without what it has cached.

    def decode(self, classes: Iterable[int]) -> str:
        """The text of classes other than the blank."""
        return _text_of(tuple([self.tokens[index - 1] for index in classes]))
