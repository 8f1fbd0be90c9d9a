"""What a label may hold, and how a damaged one shows."""

import re
import unicodedata

from hastalipi.script.graphemes import split_graphemes
from hastalipi.script.letters import (
    CHANDRABINDU,
    FOREIGN,
    HASANTA,
    NUKTA,
    PUNCTUATION,
    STRUCK_OUT,
    VOWEL_SIGNS,
    ZWJ,
    ZWNJ,
)

LONGEST_LABEL = 200

_BANGLA = re.compile(f"[\u0980-\u09ff{ZWNJ}{ZWJ}]+")
# The UTF-8 of every Bangla character starts E0 A6 or E0 A7; these are those bytes in Windows-1252 and in Mac Roman.
_MOJIBAKE = re.compile("à[¦§]|‡[¶ß]")
# Bijoy fonts put Bangla shapes on Latin code points. v, w and † are its া, ি and ে, so they turn up where English
# spelling never has them.
_BIJOY = re.compile(
    "[†‡ˆ‰¨©ª«¯°±¶¸»¼½¾¿÷×šœž¤¥¦§][A-Za-z]|[A-Za-z][†‡ˆ‰¨©ª«¯±¶¸»¼½¾¿÷¤¥¦§]"
    "|[bcfghjkmpqtwxzB-Z`_]v|v[bcfghjkmnpqtwxzB-Z`_]|^w[b-dfgjkmnpqstvxzB-Z`]"
)
# These English abbreviations break those rules of spelling.
_ABBREVIATION = re.compile(r"\b(?:govt|pvt|advt|dvn|rvd|dvd)\b", re.IGNORECASE)
_LATIN = re.compile("[A-Za-z]+")
_AROUND = PUNCTUATION + STRUCK_OUT + FOREIGN + " "
_DEPENDENT = VOWEL_SIGNS + "\u09d7" + HASANTA + NUKTA


def is_bangla(text: str) -> bool:
    """Whether a text is made only of characters of the Bangla block: letters, signs and digits."""
    return _BANGLA.fullmatch(text) is not None


def visible_text(text: str) -> str:
    """A label or a network's output, less its marks for struck-out and foreign writing."""
    return text.replace(STRUCK_OUT, "").replace(FOREIGN, "").strip()


def bare(text: str) -> str:
    """A text without the punctuation around it."""
    return text.strip(_AROUND)


def latin_as_foreign(text: str) -> str:
    """A text with one mark for each run of Latin letters."""
    return _LATIN.sub(FOREIGN, text)


def encoding_fault(text: str, language: str = "bn") -> str | None:
    """How a text was damaged by the way that it was saved, or None if it was not."""
    shown = repr(text if len(text) <= 40 else text[:40] + "…")
    if _MOJIBAKE.search(text):
        return f"{shown} is mojibake: UTF-8 was opened in another encoding and saved again"
    if FOREIGN in text or re.fullmatch(r"[?\s]*\?\?[?\s]*", text):
        return f"{shown} lost its letters when it was saved; save the file as UTF-8"
    if language == "bn" and not _BANGLA.search(text) and _BIJOY.search(_ABBREVIATION.sub("", text)):
        return f"{shown} looks Bijoy-encoded; convert it to Unicode"
    return None


def label_fault(label: str, language: str = "bn") -> str | None:
    """Why a normalized label cannot be trained on, or None if it can."""
    if not label:
        return "the label is empty"
    if len(label) > LONGEST_LABEL:
        return f"the label has {len(label)} characters, and the limit is {LONGEST_LABEL}"
    if fault := encoding_fault(label, language):
        return fault
    if any(unicodedata.category(character) in ("Cc", "Cs", "Co") for character in label):
        return f"the label {label!r} holds a control character"
    for grapheme in split_graphemes(label) if language == "bn" else ():
        if grapheme in _DEPENDENT or (grapheme == CHANDRABINDU and label != grapheme):
            name = "vowel sign" if grapheme in VOWEL_SIGNS else "sign"
            return f"the label {label!r} has a lone {name} (U+{ord(grapheme):04X}) with no letter to carry it"
    return None
