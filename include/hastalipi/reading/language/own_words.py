"""The words of a user's own transcripts, kept beside a bundle's lexicon so that learning them takes no time."""

import json
from collections.abc import Mapping
from pathlib import Path

from hastalipi.reading.language.lexicon import Lexicon

OWN_WORDS = "own_words.json"

_MOST_SHARE = 0.25  # At most this share of a new text is expected to repeat these words.
_HALFWAY = 500  # With so many running words, it is half of that.


def load_own_words(folder: Path) -> dict[str, float]:
    """How often each was written, or nothing if the bundle was never adapted."""
    file = folder / OWN_WORDS
    return dict(json.loads(file.read_bytes())) if file.exists() else {}


def save_own_words(counts: Mapping[str, float], folder: Path) -> None:
    """Write them into a bundle's folder."""
    (folder / OWN_WORDS).write_text(json.dumps(counts, ensure_ascii=False, sort_keys=True), encoding="utf-8")


def own_probabilities(counts: Mapping[str, float]) -> dict[str, float]:
    """What each word gets on top of its probability in the lexicon."""
    scale = _MOST_SHARE / (sum(counts.values()) + _HALFWAY)
    return {word: count * scale for word, count in counts.items()}


def own_lexicon(folder: Path) -> Lexicon | None:
    """A bundle's own words, ready to be searched."""
    counts = load_own_words(folder)
    return Lexicon.of(own_probabilities(counts)) if counts else None
