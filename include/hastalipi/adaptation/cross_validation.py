"""Adapting a bundle fold by fold, so that every line is both learnt from and judged on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hastalipi.adaptation.hand import Hand
from hastalipi.adaptation.tuning import Tuner
from hastalipi.evaluation.measure import Readings, read_all
from hastalipi.reading.language.own_words import load_own_words, save_own_words
from hastalipi.reading.model import QUANTIZED
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Page
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.settings.workflow import AdaptationSettings
from hastalipi.training.checkpoints import Weights

_LINE_READER = "sequence.onnx"
_PASSES = 10  # Samples for each word. With many more, the few words are learnt by heart.


@contextmanager
def _completed(changed: Path, parent: Path) -> Iterator[Reader]:
    """A reader of some changed files, and of the parent's for the rest."""
    with TemporaryDirectory() as folder:
        files = {
            path.name: path for path in parent.iterdir() if not (changed / path.name.replace(QUANTIZED, "")).exists()
        }
        for name, path in (files | {path.name: path for path in changed.iterdir()}).items():
            Path(folder, name).symlink_to(path)
        yield Reader(Bundle(Path(folder), Manifest(name="fold", files={})))


class Adaptation:
    """Tunes a parent's line reader once for each fold. The result is their mean, which has seen everything."""

    def __init__(self, parent: Path, hand: Hand, settings: AdaptationSettings) -> None:
        self._parent, self._hand, self._settings = parent, hand, settings
        self._tuner = Tuner(parent / _LINE_READER, hand, lines=True)
        self._tuned: list[Weights] = []

    def _write(self, tuned: list[Weights], hand: Hand, folder: Path) -> None:
        self._tuner.save(tuned, self._settings.share, folder / _LINE_READER)
        known = load_own_words(self._parent)  # The parent may have counted these same pages.
        save_own_words(
            known | {word: max(count, known.get(word, 0)) for word, count in hand.vocabulary().items()}, folder
        )

    def _tune(self, fold: int, taught: Hand) -> Weights:
        given = self._settings.schedule
        samples = min(given.samples, _PASSES * taught.word_count)
        schedule = given.model_copy(update={"samples": max(samples, 1), "seed": given.seed + 1000 * fold})
        return self._tuner.tuned(f"sequence, fold {fold + 1}", taught, schedule, self._settings.frozen_stages)

    def cross_validate(self) -> Readings:
        """Train, and read each line or word with the fold that did not learn from it."""
        folds, examples = self._hand.folds(self._settings.folds), self._hand.examples()
        pages: dict[int, Page] = {}
        watch, seconds = Stopwatch(), 0.0
        for fold in sorted(set(folds)):
            taught, held = (
                self._hand.only([each != fold for each in folds]),
                [at for at, each in enumerate(folds) if each == fold],
            )
            self._tuned.append(self._tune(fold, taught))
            with TemporaryDirectory() as changed:
                self._write(self._tuned[-1:], taught, Path(changed))
                with _completed(Path(changed), self._parent) as reader:
                    started = time.perf_counter(), time.process_time()
                    read = read_all(reader, [examples[at] for at in held], self._hand.level, Options(watch=watch))
                    # Other work on the machine stretches the first of these, and further threads the second.
                    seconds += min(time.perf_counter() - started[0], time.process_time() - started[1])
            pages.update(zip(held, read, strict=True))
        ordered = [pages[at] for at in range(len(examples))]
        return Readings(ordered, [" ".join(word.raw for word in page.words) for page in ordered], watch, seconds)

    def save(self, folder: Path) -> None:
        """After `cross_validate`, write the files that differ from the parent's."""
        self._write(self._tuned, self._hand, folder)
