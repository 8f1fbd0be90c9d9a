"""Measuring a bundle on labelled images, through the same reader that programs use."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel

from hastalipi.errors import ImageError
from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.page_scores import PageErrors, page_errors, page_text
from hastalipi.evaluation.scores import TextScores, cer_interval, confusions, text_scores
from hastalipi.evaluation.seen import SEEN, load_seen, word_hashes
from hastalipi.progress import tracked
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Engine, Level, Page
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import is_bangla, visible_text

RUNNING = ("line", "page")

_CONFIDENT_SHARE = 0.7
_CONFIDENT = 0.9
_WARM_UP = 4
_NOT_OF_PAGES = ("unseen_words", "spoiled", "confident_accuracy", "calibration_error", "confident_errors")


class Stage(BaseModel, frozen=True):
    """The time that one stage of reading took."""

    seconds: float
    io_wait_seconds: float
    """The part of `seconds` in which the process was not computing."""
    per_second: float
    """Images."""
    latency_ms: float
    """For each image, on average."""


class Evaluation(TextScores, frozen=True):
    """One engine on one set. The inherited figures are with the speller.

    Of words, all figures but `all_labels` count the labels made only of Bangla characters, if there are any.
    """

    model: str
    engine: str
    level: str
    cer_interval: tuple[float, float]
    """95%, by a bootstrap over writers."""
    without_speller: TextScores
    all_labels: TextScores
    unseen_words: TextScores
    """Those whose text is not among the model's real training words."""
    spoiled: float
    """The share of the words read right without the speller that are wrong with it."""
    confident_accuracy: float
    """The word accuracy among the 70% most confident."""
    calibration_error: float
    """The mean gap between confidence and accuracy, over ten groups of like confidence."""
    confident_errors: float = 0
    """The share of all that are wrong with a confidence above 0.9."""
    confident_word_errors: float | None = None
    """Of lines: the share in which a word with a confidence above 0.9 is nowhere in the label."""
    errors: PageErrors | None = None
    """Of pages and lines."""
    confusions: list[tuple[str, str, int]]
    milliseconds: float
    """For each image, from its file's bytes to its text."""
    stages: dict[str, Stage]
    bottleneck: str

    def reported(self) -> dict[str, Any]:
        """The figures as JSON. For pages, those that only make sense for words or lines are null."""
        figures = self.model_dump()
        if self.level == "page":
            figures |= dict.fromkeys(_NOT_OF_PAGES)
            for scores in (figures, figures["without_speller"], figures["all_labels"]):
                scores.update(mean_word_cer=None, word_accuracy=None)
        return figures


def read_all(reader: Reader, examples: Sequence[Example], level: Level, options: Options) -> list[Page]:
    """The first page of each example."""
    pages = []
    for result in tracked(
        reader.stream((example.content for example in examples), level, options, whole=False), "reading", len(examples)
    ):
        if isinstance(result, ImageError):
            raise result
        if result[0].number == 1:
            pages.append(result[0])
    return pages


def comparable(text: str, level: Level = "word") -> str:
    """A label or a reading as it is scored: without struck-out writing, and with any white space as one space."""
    return page_text(text) if level in RUNNING else " ".join(visible_text(text).split())


def level_of(kind: str) -> Level:
    """The level at which a kind of set is read."""
    return "page" if kind == "pages" else "line" if kind == "lines" else "word"


def _calibration_error(ranked: list[tuple[float, bool]]) -> float:
    groups = (ranked[len(ranked) * tenth // 10 : len(ranked) * (tenth + 1) // 10] for tenth in range(10))
    return sum(abs(sum(confidence - right for confidence, right in group)) for group in groups) / len(ranked)


def _confident_word_errors(labels: Sequence[str], pages: Sequence[Page]) -> float:
    """A line's confidence is a mean, so one doubtful word can hide that another is confidently wrong."""
    return sum(
        any(word.confidence > _CONFIDENT and page_text(word.text) not in label for word in page.words)
        for label, page in zip(labels, pages, strict=True)
    ) / len(labels)


class Readings(NamedTuple):
    """What was read in some examples, and how long that took."""

    pages: list[Page]
    unspelled: list[str]
    watch: Stopwatch
    seconds: float


def evaluate(
    reader: Reader, examples: Sequence[Example], engine: Engine, level: Level = "word"
) -> tuple[Evaluation, list[Page]]:
    """Read the examples with the speller and without. Also returns the readings with it."""
    # This pass comes first so that loading the networks is not timed.
    unspelled = read_all(reader, examples, level, Options(engine, spell=False, graphemes=False))
    watch, started = Stopwatch(), time.perf_counter()
    pages = read_all(reader, examples, level, Options(engine, watch=watch))
    readings = Readings(pages, [page.text for page in unspelled], watch, time.perf_counter() - started)
    return scored(reader, examples, readings, engine, level), pages


def read_once(reader: Reader, examples: Sequence[Example], engine: Engine, level: Level) -> Readings:
    """Read the examples in one pass. The text without the speller is taken from each word's unspelled reading.

    The time is the lesser of the time that passed and the processor's time, so a busy machine does not add to it.
    """
    if level != "page":  # Loading the networks would take longer than reading a few words does.
        read_all(reader, examples[:_WARM_UP], level, Options(engine))
    watch, started, computed = Stopwatch(), time.perf_counter(), time.process_time()
    pages = read_all(reader, examples, level, Options(engine, graphemes=level == "word", watch=watch))
    seconds = min(time.perf_counter() - started, time.process_time() - computed)
    return Readings(pages, [" ".join(word.raw for word in page.words) for page in pages], watch, seconds)


def scored(reader: Reader, examples: Sequence[Example], found: Readings, engine: Engine, level: Level) -> Evaluation:
    """The figures of some readings."""
    pages, watch, seconds = found.pages, found.watch, found.seconds
    unspelled = [comparable(text, level) for text in found.unspelled]
    labels = [comparable(example.text, level) for example in examples]
    readings = [comparable(page.text, level) for page in pages]
    bangla = [at for at, example in enumerate(examples) if level not in RUNNING and is_bangla(example.text)]
    counted = bangla or list(range(len(examples)))
    seen, hashes = load_seen(reader.folder / SEEN), word_hashes(labels)

    def scores(texts: list[str], among: list[int]) -> TextScores:
        return text_scores([labels[at] for at in among], [texts[at] for at in among])

    pairs = [labels[at] for at in counted], [readings[at] for at in counted]
    were_right = [at for at in counted if unspelled[at] == labels[at]]
    ranked = sorted(((pages[at].confidence, readings[at] == labels[at]) for at in counted), key=lambda pair: -pair[0])
    confident = ranked[: max(round(_CONFIDENT_SHARE * len(ranked)), 1)]
    return Evaluation(
        **scores(readings, counted).model_dump(),
        model=reader.name,
        engine=engine,
        level=level,
        cer_interval=cer_interval(*pairs, [examples[at].writer for at in counted]),
        without_speller=scores(unspelled, counted),
        all_labels=text_scores(labels, readings),
        unseen_words=scores(readings, [at for at in counted if level == "word" and hashes[at] not in seen]),
        spoiled=sum(readings[at] != labels[at] for at in were_right) / max(len(were_right), 1),
        confident_accuracy=sum(right for _, right in confident) / len(confident),
        calibration_error=_calibration_error(ranked),
        confident_errors=sum(confidence > _CONFIDENT and not right for confidence, right in ranked) / len(ranked),
        confident_word_errors=_confident_word_errors(labels, pages) if level == "line" else None,
        errors=page_errors(*pairs) if level in RUNNING else None,
        confusions=confusions(*pairs),
        milliseconds=1000 * seconds / len(examples),
        stages={
            name: Stage(
                seconds=spent,
                io_wait_seconds=watch.waiting[name],
                per_second=len(examples) / spent,
                latency_ms=1000 * spent / len(examples),
            )
            for name, spent in watch.seconds.items()
        },
        bottleneck=max(watch.seconds, key=watch.seconds.__getitem__),
    )


def milliseconds_a_word(milliseconds: float, examples: Sequence[Example]) -> float:
    """The time for a word, from the mean time for each of some images of words, lines or pages."""
    return milliseconds * len(examples) / sum(max(len(each.text.split()), 1) for each in examples)
