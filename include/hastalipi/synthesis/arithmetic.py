"""The texts of school books: sums and question numbers."""

from collections.abc import Iterable

from hastalipi.script.letters import DIGITS, FOREIGN
from hastalipi.synthesis.sampling import Random

QUESTION_LETTERS = "কখগঘঙচছজ"
ROMAN_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi")
# In a pattern, # is a small number, @ is a letter and * is a Roman numeral.
_QUESTION_PATTERNS = (
    "#)",
    "#)",
    "#।",
    "#।",
    "#.",
    "(#)",
    "#)#)",
    "#)#)",
    "#)@)",
    "#.#)",
    "#.#",
    "@)",
    "@.",
    "@।",
    "(@)",
    "#.@)",
    "#(@)",
    "#।@)",
    "*)",
    "(*)",
)


def _number(rng: Random) -> str:
    length = int(rng.choice([1, 2, 3, 4], p=[0.36, 0.38, 0.18, 0.08]))
    digits = DIGITS[rng.integers(length > 1, 10)] + "".join(DIGITS[at] for at in rng.integers(10, size=length - 1))
    return f"{digits}.{DIGITS[rng.integers(10)]}" if rng.random() < 0.05 else digits


def sum_tokens(rng: Random) -> list[str]:
    """The numbers and signs of a sum, such as ১২ + ৮ = ২০.

    The result is a random number, since a reader that had learnt to calculate would correct a pupil's mistakes.
    """
    terms = [[_number(rng)] for _ in range(rng.choice([1, 2, 3], p=[0.08, 0.7, 0.22]))]
    if rng.random() < 0.12:
        terms[rng.integers(len(terms))].append("%")
    if len(terms) > 1 and rng.random() < 0.2:
        first, (opening, closing) = int(rng.integers(len(terms) - 1)), "()" if rng.random() < 0.8 else "[]"
        terms[first].insert(0, opening)
        terms[first + 1].append(closing)
    tokens = terms[0]
    for term in terms[1:]:
        tokens += ["+-×÷+×"[rng.integers(6)], *term]
    dice = rng.random()
    if dice < 0.1 or (len(terms) == 1 and dice < 0.5):  # A step of a longer calculation.
        return ["=", *tokens]
    return tokens if dice < 0.2 else [*tokens, "=", _number(rng)]


def question_number(rng: Random) -> list[str]:
    """The tokens with which an answer or an item of a list begins, such as ৩)২) or ক."""
    tokens = []
    for sign in _QUESTION_PATTERNS[rng.integers(len(_QUESTION_PATTERNS))]:
        if sign == "#":
            tokens.append(DIGITS[rng.integers(1, 10)] if rng.random() < 0.85 else "১" + DIGITS[rng.integers(10)])
        elif sign == "*":
            tokens.append(ROMAN_NUMERALS[rng.integers(len(ROMAN_NUMERALS))])
        else:
            tokens.append(QUESTION_LETTERS[rng.integers(len(QUESTION_LETTERS))] if sign == "@" else sign)
    return tokens


def as_labelled(tokens: Iterable[str]) -> list[str]:
    """Tokens as a reader is to give them. A Roman numeral is foreign writing, which the English reader reads."""
    return [FOREIGN if token in ROMAN_NUMERALS else token for token in tokens]
