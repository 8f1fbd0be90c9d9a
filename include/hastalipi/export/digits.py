"""Western digits in place of Bangla ones, for programs that calculate with a reading."""

from dataclasses import replace

from hastalipi.reading.results import Page, Table, Word

_WESTERN = str.maketrans("০১২৩৪৫৬৭৮৯", "0123456789")


def western(text: str) -> str:
    """A text with 0 to 9 for ০ to ৯."""
    return text.translate(_WESTERN)


def _word(word: Word) -> Word:
    return replace(
        word,
        text=western(word.text),
        graphemes=tuple(replace(each, text=western(each.text)) for each in word.graphemes),
        alternatives=tuple(map(western, word.alternatives)),
        candidates=tuple(replace(each, text=western(each.text)) for each in word.candidates),
    )


def _table(table: Table) -> Table:
    return replace(table, rows=tuple(tuple(replace(c, text=western(c.text)) for c in row) for row in table.rows))


def with_western_digits(page: Page) -> Page:
    """A page with all its texts converted. Each word's `raw` stays as it was read."""
    lines = tuple(replace(line, words=tuple(map(_word, line.words))) for line in page.lines)
    return replace(page, lines=lines, tables=tuple(map(_table, page.tables)))
