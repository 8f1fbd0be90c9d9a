"""Transcribing one input after another, so that a run can stop at any moment and be resumed.

Before an input is read, its note says that the worker stopped. Then its output is written, whole or not at all, and
only then does the note record the content that was read. So no output counts as done unless it is.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hastalipi.errors import HastalipiError, ImageError, TransientError
from hastalipi.export.formats import WITH_GRAPHEMES, formatted
from hastalipi.files import file_checksum
from hastalipi.imaging.picture import Picture
from hastalipi.reading.language.hints import Hints
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Page
from hastalipi.store import open_store
from hastalipi.transcription.inputs import Input
from hastalipi.transcription.job import Job, Note

MOST_TRIES = 2
"""A run passes over an input once so many workers have died on it. An Airflow task has one try more."""


class Transcriber:
    """Does a job's work on single inputs. Any number of them may share a job."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._source, self._target = open_store(job.source), open_store(job.target)

    @cached_property
    def _options(self) -> Options:
        hints = Hints(self.job.hints) if self.job.hints else None
        return Options(graphemes=self.job.format in WITH_GRAPHEMES, hints=hints)

    def note(self, name: str) -> Note:
        """The note on an input, which is empty if it was never tried."""
        return Note.decoded(self._target.get(self.job.note(name)))

    def _record(self, name: str, note: Note) -> Note:
        self._target.put(self.job.note(name), note.encoded())
        return note

    @contextmanager
    def _file(self, name: str) -> Iterator[Path]:
        if path := self._source.local_path(name):
            yield path
        else:
            with TemporaryDirectory() as folder:
                self._source.download(name, path := Path(folder, "input"))
                yield path

    def _checksum(self, name: str) -> str | None:
        with suppress(OSError), self._file(name) as file:  # Reading the file will say what is wrong with it.
            return file_checksum(file)
        return None

    def _is_done(self, each: Input, written: float) -> bool:
        note = self.note(each.name)
        if note.error or note.options != self.job.options:
            return False
        if each.stamp and each.stamp == note.stamp:
            return True
        # Nothing records what an output of the first releases was made from, so its time has to decide, once.
        if not note.checksum and each.modified > written:
            return False
        checksum = self._checksum(each.name)
        if not checksum or note.checksum not in (None, checksum):
            return False
        if (note.checksum, note.stamp) != (checksum, each.stamp):
            self._record(each.name, replace(note, checksum=checksum, stamp=each.stamp))
        return True

    def left_to_do(self, inputs: Sequence[Input]) -> list[Input]:
        """The inputs that have no output of their present content."""
        written = {entry.key: entry.modified.timestamp() for entry in self._target.entries("")}
        times = ((each, written.get(self.job.output(each.name))) for each in inputs)
        return [each for each, time in times if time is None or not self._is_done(each, time)]

    def _write(self, name: str, pages: Iterator[tuple[Page, Picture]], warn: Callable[[str], None]) -> None:
        job = self.job
        options: dict[str, Any] = {"paragraphs": job.paragraphs, "digits": job.digits, "warn": warn}
        if job.format != "page":
            self._target.put(job.output(name), b"".join(formatted(pages, job.format, **options)))
            return
        # PAGE XML holds one page. None is written until all are read, and a rescan may have fewer than before.
        files = [b"".join(formatted([each], "page", **options)) for each in pages]
        for number, content in reversed(list(enumerate(files, start=1))):
            self._target.put(job.output(name, number), content)
        for number in count(len(files) + 1):
            if self._target.get(job.output(name, number)) is None:
                break
            self._target.delete(job.output(name, number))

    def transcribe(self, reader: Reader, name: str, stamp: str | None = None) -> None:
        """Read one input, and write its output and then its note."""
        note = Note(run=self.job.run, stamp=stamp, options=self.job.options, model=self.job.model)

        def pages(file: Path) -> Iterator[tuple[Page, Picture]]:
            for result in reader.stream([file], "auto", self._options, whole=self.job.format == "pdf"):
                if isinstance(result, ImageError):
                    raise ImageError(str(result).replace(str(file), name))
                page = replace(result[0], source=name)
                note.pages.append({"page": page.number, "confidence": page.confidence, "warnings": page.warnings})
                yield page, result[1]

        with self._file(name) as file:
            try:
                checksum = file_checksum(file)
            except OSError as error:
                raise ImageError(f"Cannot read {name}: {(error.strerror or str(error)).lower()}.") from error
            self._write(name, pages(file), note.warnings.append)
        self._record(name, replace(note, checksum=checksum))

    def attempt(self, name: str, transcribe: Callable[[str], None]) -> Note | None:
        """Call `transcribe` with an input's name, and return its note afterwards, which records any error.

        The result is None if this run has done the input already, or has given up on it.
        """
        run, before = self.job.run, self.note(name)
        tries = before.tries if before.run == run else 0
        if tries >= MOST_TRIES or (before.run == run and not before.error):
            return None
        self._record(name, Note(f"The worker stopped while it read {name}.", run, tries + 1))
        try:
            transcribe(name)
        except TransientError:  # The input is not at fault, so this does not count as a try.
            self._record(name, Note(f"The store did not answer while {name} was read.", run, tries))
            raise
        except Exception as error:  # If the target is at fault, storing this note fails too, and ends the run.
            cause = str(error) if isinstance(error, HastalipiError) else f"Reading {name} failed with {error!r}."
            return self._record(name, Note(cause))
        return self.note(name)

    def give_up(self, name: str) -> Note:
        """Record that a worker died on an input, and that this run will not try it again."""
        error = f"The worker stopped while it read {name}, perhaps for want of memory."
        return self._record(name, Note(error, self.job.run, MOST_TRIES))
