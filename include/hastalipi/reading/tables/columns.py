"""What a column's cells say about one another: a column of dates holds dates, and running numbers run."""

import re
from collections import Counter
from collections.abc import Sequence

from hastalipi.reading.tables.patterns import WESTERN, Pattern, amount_pattern, date_pattern, digits_pattern
from hastalipi.script.letters import DIGITS

_MOSTLY = 0.5  # Of a column's filled cells.
_LEAST_CELLS = 2
_LONG_NUMBER = 7  # With so many digits, numbers of one length are phone or card numbers and not amounts.
_STRAY = re.compile(r"[.\-]")
_ORDINAL = re.compile(r"(\d{1,4})[.।)]?")


def is_numeric(text: str) -> bool:
    """Whether a text has more digits than letters."""
    return sum(map(str.isdecimal, text)) > sum(map(str.isalpha, text))


def is_numeric_column(texts: Sequence[str]) -> bool:
    """Whether most of a column's filled cells are numbers."""
    return sum(map(is_numeric, texts)) >= max(_MOSTLY * sum(map(bool, texts)), _LEAST_CELLS)


def script_of(texts: Sequence[str]) -> str | None:
    """The ten digits that a column is written in, or None if it mixes Bangla and Western ones."""
    bangla, western = (sum(sign in digits for text in texts for sign in text) for digits in (DIGITS, WESTERN))
    return DIGITS if bangla > 2 * western else WESTERN if western > 2 * bangla else None


def column_patterns(texts: Sequence[str]) -> list[Pattern]:
    """The patterns that a column's cells probably have, the narrowest first. A column of words has none."""
    if not is_numeric_column(texts):
        return []
    numbers = [text.replace(" ", "") for text in texts if is_numeric(text)]
    if sum(map(date_pattern().matches, numbers)) >= 0.8 * _MOSTLY * len(numbers):
        return [date_pattern()]
    for length, count in Counter(
        len(_STRAY.sub("", text)) for text in numbers if "/" not in text and "," not in text
    ).most_common(1):
        if length >= _LONG_NUMBER and count >= _MOSTLY * len(numbers):
            return [digits_pattern(length), digits_pattern()]
    return [amount_pattern()] if sum(map(amount_pattern().matches, numbers)) >= _MOSTLY * len(numbers) else []


def running_numbers(texts: Sequence[str]) -> list[str | None]:
    """If most of a column counts up by one from row to row, the number that each row should have."""
    found = {row: match[1] for row, text in enumerate(texts) if (match := _ORDINAL.fullmatch(text))}
    for start, count in Counter(int(text) - row for row, text in found.items()).most_common(1):
        if count >= max(_MOSTLY * sum(map(bool, texts)), 3):
            sample = next(text for row, text in found.items() if int(text) - row == start)
            script = str.maketrans(WESTERN, WESTERN if sample.isascii() else DIGITS)
            return [
                f"{start + row:0{len(sample)}}".translate(script) if start + row > 0 else None
                for row in range(len(texts))
            ]
    return [None] * len(texts)
