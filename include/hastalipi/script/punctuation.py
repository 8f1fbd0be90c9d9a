"""Running text as words and marks.

Typists differ in the spaces that they put beside a mark and in the mark's code point, and handwriting shows neither.
Text is therefore learnt and compared in a *tight* form, with no space beside a mark.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from hastalipi.script.letters import STRUCK_OUT

DARI = "।"
OPERATORS = "+×÷="
"""The signs of arithmetic, which count as marks. The minus sign is a form of the hyphen."""

# ৷ is a currency sign that looks like the দাঁড়ি, and many keyboards have only |.
_FORMS = {DARI: "৷|॥", "-": "‐‑‒–—―−", "'": "‘’‚‛`´′‹›", '"': "“”„‟″«»"}
_BANGLA_WORD = re.compile("[\u0980-\u09ef]+")
_PLAIN = str.maketrans({form: plain for plain, forms in _FORMS.items() for form in forms})


@cache
def is_mark(token: str) -> bool:
    """Whether a token is one mark of punctuation, or one sign of arithmetic."""
    if len(token) == 1 and token in OPERATORS:
        return True
    return len(token) == 1 and token != STRUCK_OUT and unicodedata.category(token.translate(_PLAIN))[0] == "P"


def split_tokens(text: str) -> list[str]:
    """The words and the marks of a text, with each mark in its plain form: `সে’ই —` is সে, ', ই, -."""
    if _BANGLA_WORD.fullmatch(text):
        return [text]
    plain = text.translate(_PLAIN)
    marks = re.escape("".join(sorted(filter(is_mark, set(plain)))))
    return re.findall(f"[{marks}]|[^\\s{marks}]+", plain) if marks else plain.split()


def join_tokens(tokens: Iterable[str]) -> str:
    """The tight text of some tokens."""
    text = ""
    for token in filter(None, tokens):
        text += token if not text or is_mark(text[-1]) or is_mark(token[0]) else " " + token
    return text


def tight(text: str) -> str:
    """A text on one line, with plain marks and no space beside them."""
    return join_tokens(split_tokens(text))
