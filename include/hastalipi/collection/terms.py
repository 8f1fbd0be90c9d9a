"""The terms under which words are indexed, and which terms a word of a query matches."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from hastalipi.script import normalize

# A short word is among the unlikely candidates of many other words, and a long one is not. These values were chosen on
# validation pages. Lengths are in code points.
LEAST_PROBABILITY = 0.002
"""A candidate that is less likely than this is not indexed."""
LIKELY = 0.02
"""The probability that a short word needs. What the page shows always has at least this."""
LONG = 7
NEAR_MISSES_FROM = 5
"""A word of this length that is found nowhere finds the doubtful words that are nearest to it."""
ALWAYS_NEAR_MISSES_FROM = 9
"""A word of this length finds them in any case."""
DOUBTFUL = 0.6
"""The confidence below which a word is indexed for near misses."""

_TOKEN = re.compile(r"(?:[^\W_]|[\u0980-\u09e3\u200c\u200d])+")
_FOLDED = str.maketrans("ীূঈঊণ০১২৩৪৫৬৭৮৯", "িুইউন0123456789", "ঁ\u200c\u200d")
_VARIANTS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"র্([ক-হ])্\1", r"র্\1"),  # Before 1936, a consonant was doubled after reph: ধর্ম্ম, কার্য্য.
        ("র্দ্ধ", "র্ধ"),  # An aspirate was doubled by its plain partner: বর্দ্ধমান.
        ("র্চ্ছ", "র্ছ"),
        ("ঙ্(?=[কখগঘ])|ঙ(?=[ক-হ])", "ং"),  # অঙ্ক and অংক, বাঙলা and বাংলা.
        ("ষ্ট", "স্ট"),  # ষ্টেশন and স্টেশন.
        ("ৎ", "ত"),  # ভবিষ্যৎ becomes ভবিষ্যতে when it is inflected.
    ]
]
# A classifier or a plural, then a case, then an emphatic particle. Each may be absent. They are written as folded.
_INFLECTIONS = frozenset(
    "".join(parts)
    for parts in product(
        ["", "টি", "টা", "টুকু", "খানা", "খানি", "গুলো", "গুলি", "গুলা", "গন", "সমুহ", "জন"],
        [
            "",
            "র",
            "ের",
            "এর",
            "য\u09bcের",
            "কে",
            "ে",
            "এ",
            "য\u09bc",
            "য\u09bcে",
            "তে",
            "েতে",
            "রা",
            "েরা",
            "দের",
            "দেরকে",
        ],
        ["", "ই", "ও"],
    )
)
_ANY_ENDING_FROM = 4  # Code points. A shorter word is the start of too many others: কম is not কমলা.

# How much of a candidate's probability a match is worth. They order the hits, and exclude none.
_INFLECTED, _CONTINUED, _VARIANT, _NEAR_MISS = 0.9, 0.7, 0.9, 0.1


def tokens(text: str) -> list[str]:
    """The runs of letters and digits in a text, in normal form and in lower case."""
    return _TOKEN.findall(normalize(text).casefold())


@lru_cache(maxsize=1 << 14)
def folded(token: str) -> str:
    """One spelling for the common variants of a word, such as বাড়ী and বাড়ি, or ১৯৭১ and 1971."""
    term = token.translate(_FOLDED)
    for pattern, replacement in _VARIANTS:
        term = pattern.sub(replacement, term)
    return term


def takes_any_ending(query: str) -> bool:
    """Whether a token of a query matches every term that starts with its own, and not only its `inflected` forms."""
    return len(query) >= _ANY_ENDING_FROM and not query.isdecimal()


def inflected(term: str) -> list[str]:
    """A term with each of the usual endings, and with none."""
    return [term + ending for ending in _INFLECTIONS]


def match_weight(query: str, token: str) -> float:
    """How well a token of a page answers a token of a query, from 1 for the same word down to 0 for no match."""
    stem, term = folded(query), folded(token)
    if not term.startswith(stem):
        return 0
    spelling, ending = 1 if token.startswith(query) else _VARIANT, term[len(stem) :]
    if not ending:
        return spelling
    if ending in _INFLECTIONS:
        return spelling * _INFLECTED
    return spelling * _CONTINUED * takes_any_ending(query)


def least_probability(query: str) -> float:
    """How likely a token of a query must be in a place to be a hit there."""
    return 0 if len(query) >= LONG else LIKELY


def halves(query: str) -> list[tuple[str, str]]:
    """The pairs of terms that a long token of a query may have been written as."""
    term = folded(query)
    return [(term[:at], term[at:]) for at in range(2, len(term) - 1)] if len(query) >= LONG else []


def near_miss_keys(term: str) -> tuple[str, str]:
    """The terms under which a doubtful word is also indexed. A near miss nearly always has the right start or end."""
    return f"^{term[:3]}", f"${term[-3:]}"


def near_misses(query: str, doubtful: Sequence[str]) -> dict[str, float]:
    """The weights of the terms that differ from a token of a query by one code point, or two if it is long."""
    most_edits = 2 if len(query) >= LONG else 1
    found = process.extract(folded(query), doubtful, scorer=Levenshtein.distance, score_cutoff=most_edits, limit=None)
    if len(query) < ALWAYS_NEAR_MISSES_FROM:
        found = [each for each in found if each[1] == found[0][1]]
    return {term: _NEAR_MISS / max(edits, 1) for term, edits, _ in found}
