"""Graphemes, the units that are written as one shape, and the three parts that each is made of."""

import re
from typing import NamedTuple

from hastalipi.script.letters import (
    CHANDRABINDU,
    CONSONANTS,
    HASANTA,
    NUKTA,
    RA_PHALA,
    REPH,
    VOWEL_SIGNS,
    VOWELS,
    YA_PHALA,
    ZWJ,
    ZWNJ,
)

_LETTER = f"[{CONSONANTS}]{NUKTA}?"
_GRAPHEME = re.compile(
    f"(?P<cluster>(?:{_LETTER}|[{VOWELS}])(?:{ZWJ}?{HASANTA}{_LETTER})*(?:{HASANTA}{ZWNJ}?)?)"
    f"(?P<vowel>(?<![{HASANTA}{ZWNJ}])[{VOWEL_SIGNS}])?(?P<nasal>{CHANDRABINDU})?|.",
    re.DOTALL,
)
_ANY_GRAPHEME = re.compile(re.sub(r"\?P<\w+>", "?:", _GRAPHEME.pattern), re.DOTALL)


class Parts(NamedTuple):
    """A grapheme as Bengali.AI labels it: ন্দ্রী is the root ন্দ, the vowel sign ী and the consonant sign ্র.

    The consonant sign is any of reph, ra-phala, ya-phala and chandrabindu, in that order. A missing sign is "".
    """

    root: str
    vowel: str = ""
    consonant: str = ""


def split_graphemes(text: str) -> list[str]:
    """Split normalized text: কর্মক্ষেত্র is ক, র্ম, ক্ষে, ত্র. Any other character is a grapheme of its own."""
    return _ANY_GRAPHEME.findall(text)


def split_parts(grapheme: str) -> Parts:
    """Take one grapheme apart. `join_parts` is the inverse."""
    match = _GRAPHEME.fullmatch(grapheme)
    if match is None:
        raise ValueError(f"{grapheme!r} is not one grapheme")
    root = match["cluster"]
    if root is None:
        return Parts(grapheme)
    reph = phalas = ""
    if root.startswith(REPH) and root[2:3] not in ("", ZWNJ):
        reph, root = REPH, root[2:]
    for phala in (YA_PHALA, RA_PHALA):
        if root.endswith(phala):
            root, phalas = root.removesuffix(phala), phala + phalas
    if phalas == YA_PHALA and root == "র" + ZWJ and not reph:
        root = "র"
    return Parts(root, match["vowel"] or "", reph + phalas + (match["nasal"] or ""))


def split_consonant_sign(sign: str) -> tuple[str, str, str]:
    """The reph, the phalas and the chandrabindu of a consonant sign, each of which may be empty."""
    reph = REPH if sign.startswith(REPH) else ""
    nasal = CHANDRABINDU if sign.endswith(CHANDRABINDU) else ""
    return reph, sign.removeprefix(reph).removesuffix(nasal), nasal


def join_parts(parts: Parts) -> str:
    """The text of a grapheme."""
    reph, phalas, nasal = split_consonant_sign(parts.consonant)
    joiner = ZWJ if parts.root == "র" and phalas == YA_PHALA and not reph else ""
    return reph + parts.root + joiner + phalas + parts.vowel + nasal
