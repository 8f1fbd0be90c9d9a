"""How the transcript of a line or a page shows that it was damaged when it was saved."""

import re
import unicodedata

from hastalipi.script import encoding_fault

_BANGLA = re.compile("[\u0980-\u09ff]")
_MARKUP = {
    "RTF": re.compile(r"\{\\rtf\d"),
    "HTML or XML": re.compile(r"<\?xml\b|<!doctype\b|<html\b|</(p|div|span|body)>", re.IGNORECASE),
}
_LOST_SHARE = 0.2  # People also type ??? for a word that they cannot read.
_BIJOY_SHARE = 0.3  # A few English words, such as "obvious", look like Bijoy too.


def _has_lost_letters(text: str) -> bool:
    """Saving as ANSI turns each Bangla letter into a question mark, and leaves digits and punctuation."""
    lost = sum(map(len, re.findall(r"\?{2,}", text)))
    if not any(character.isalpha() for character in text):
        return lost > 0
    return lost > 8 and lost > _LOST_SHARE * len("".join(text.split()))


def _bijoy_words(text: str) -> list[str]:
    """The words that were typed in a Bijoy font, if there are enough to be sure. The rest may well be Unicode."""
    latin = [word for word in dict.fromkeys(text.split()) if re.search("[a-z]", word) and not _BANGLA.search(word)]
    found = [word for word in latin if encoding_fault(word)]
    return found if len(found) >= max(2, _BIJOY_SHARE * len(latin)) else []


def transcript_fault(text: str, language: str = "bn") -> str | None:
    """Why a normalized transcript cannot be trained on, or None if it can."""
    if not text:
        return "the text is empty"
    for name, pattern in _MARKUP.items():
        if pattern.search(text):
            return f"the text is {name} markup; save it as plain text in UTF-8, or as .docx"
    if fault := encoding_fault(text, language):
        return fault
    if _has_lost_letters(text):
        return "the text lost its letters when it was saved, and has ??? in their place; save the file as UTF-8"
    if language == "bn" and (words := _bijoy_words(text)):
        return f"part of the text, such as {' '.join(words[:3])!r}, looks Bijoy-encoded; convert it to Unicode"
    for character in dict.fromkeys(text.replace("\n", "")):
        if unicodedata.category(character) in ("Cc", "Cs", "Co"):
            line = text[: text.index(character)].count("\n") + 1
            return f"the text holds a control character (U+{ord(character):04X}) in its line {line}"
    return None
