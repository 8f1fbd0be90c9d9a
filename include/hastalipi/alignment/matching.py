"""Sharing a transcript out among the lines that were read on its page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from rapidfuzz.distance import Levenshtein

from hastalipi.script import STRUCK_OUT
from hastalipi.script.punctuation import is_mark, split_tokens

_MOST_LINE_ERROR = 0.42
_MOST_WORD_ERROR = 0.55
_LONGEST_UNSEEN = 5  # With more code points in a row that the reader saw nothing of, a word is not on the strip.


@dataclass(frozen=True)
class Match:
    """The part of a transcript that stands on one line."""

    tokens: list[str]
    seen: list[bool]
    """For each token, whether the reader saw something much like it."""
    whole: bool
    """Whether the tokens can be trusted to be all that the line says, and no more."""


def _bare(text: str) -> str:
    return "".join(split_tokens(text.replace(STRUCK_OUT, "")))


def _owners(tokens: Sequence[str], readings: Sequence[str]) -> list[int | None]:
    """For each word, the line in which most of it was read, if a fair part of it was. Marks are too often misread."""
    token_at = [number for number, token in enumerate(tokens) for _ in token]
    line_at = [number for number, reading in enumerate(readings) for _ in reading]
    votes: list[Counter[int]] = [Counter() for _ in tokens]
    for block in Levenshtein.opcodes("".join(tokens), "".join(readings)):
        if block.tag in ("equal", "replace"):
            for at in range(block.src_start, block.src_end):
                line = line_at[min(block.dest_start + at - block.src_start, block.dest_end - 1)]
                votes[token_at[at]][line] += 3 if block.tag == "equal" else 1
    best = [max(own.items(), key=lambda vote: vote[1], default=(0, 0)) for own in votes]
    return [
        line if count > len(token) and not is_mark(token) else None
        for token, (line, count) in zip(tokens, best, strict=True)
    ]


def _between(tokens: Sequence[str], rows: Sequence[int], sides: tuple[int, int], at: int) -> int | None:
    """Which of the two placed tokens around it a token goes with, by the transcript's line breaks or by its kind."""
    before, after = sides
    same_row = [side for side in sides if 0 <= side < len(tokens) and rows[side] == rows[at]]
    if len(same_row) == 1:
        return same_row[0]
    if all(map(is_mark, tokens[before + 1 : after])) and before >= 0:
        return after if tokens[at] in "([" and after < len(tokens) else before
    return None


def _shared_out(
    tokens: Sequence[str], rows: Sequence[int], readings: Sequence[str]
) -> tuple[list[list[str]], set[int]]:
    """Each line's tokens, and the lines beside which a token could not be placed."""
    owners = _owners(tokens, readings)
    placed = [-1, *(at for at, owner in enumerate(owners) if owner is not None), len(tokens)]
    lines: list[list[str]] = [[] for _ in readings]
    doubtful: set[int] = set()
    for before, after in pairwise(placed):
        around = {owner for side in (before, after) if 0 <= side < len(tokens) and (owner := owners[side]) is not None}
        inside = len(around) == 1 and before >= 0 and after < len(tokens)
        for at in range(before + 1, min(after + 1, len(tokens))):
            side = at if at == after else before if inside else _between(tokens, rows, (before, after), at)
            if side is not None and (owner := owners[side]) is not None:
                lines[owner].append(tokens[at])
            else:
                doubtful |= around
    return lines, doubtful


def judged(tokens: list[str], reading: str) -> Match:
    """How well the tokens of one line agree with its reading."""
    label, reading = "".join(tokens), _bare(reading)
    wrong, unseen = [0] * (len(label) + 1), 0
    for block in Levenshtein.opcodes(label, reading):
        if block.tag in ("replace", "delete"):
            wrong[block.src_start : block.src_end] = [1] * (block.src_end - block.src_start)
        if block.tag == "delete":
            unseen = max(unseen, block.src_end - block.src_start)
    ends = accumulate(map(len, tokens))
    seen = [
        sum(wrong[end - len(token) : end]) <= _MOST_WORD_ERROR * len(token)
        for token, end in zip(tokens, ends, strict=True)
    ]
    # A word by itself may be a scrap that was split off another line, so it has to read better.
    near = Levenshtein.distance(label, reading) <= _MOST_LINE_ERROR * len(label) * (1 if len(tokens) > 1 else 0.5)
    return Match(tokens, [near and each for each in seen], bool(tokens) and near and unseen <= _LONGEST_UNSEEN)


def match_lines(transcript: str, readings: Sequence[str]) -> list[Match]:
    """A match for each of the readings of a page's lines. The transcript's line breaks are hints, and may be absent."""
    rows = [split_tokens(row.replace(STRUCK_OUT, "")) for row in transcript.split("\n")]
    tokens, row_of = [token for row in rows for token in row], [n for n, row in enumerate(rows) for _ in row]
    lines, doubtful = _shared_out(tokens, row_of, [_bare(reading) for reading in readings])
    matches = [judged(own, reading) for own, reading in zip(lines, readings, strict=True)]
    return [Match(each.tokens, each.seen, each.whole and n not in doubtful) for n, each in enumerate(matches)]
