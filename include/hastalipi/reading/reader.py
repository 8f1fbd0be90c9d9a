"""The reader that programs use."""

import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import get_args

from hastalipi.environment import thread_count
from hastalipi.errors import ImageError, SettingsError
from hastalipi.imaging.decode import Source
from hastalipi.imaging.picture import Picture
from hastalipi.prefetch import prefetched
from hastalipi.reading.language.hints import Hints
from hastalipi.reading.language.word_lists import WordList
from hastalipi.reading.levels import read_at_level
from hastalipi.reading.loading import load_model, make_pipeline
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.pipeline import Pipeline
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Document, Engine, Level, Page
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.registry.references import fetch, name_of

Lexicon = str | os.PathLike[str] | Iterable[str] | WordList
HintSource = str | os.PathLike[str] | Iterable[str] | Hints

# Images are read together until there are so many of them, or they have so many pixels.
_BATCH_IMAGES = 128
_BATCH_PIXELS = 4_000_000


def source_name(source: Source) -> str:
    """How results and messages name a source."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"<{type(source).__name__}>"


def _word_list(lexicon: Lexicon | None) -> WordList | None:
    if isinstance(lexicon, str | os.PathLike):
        return WordList.from_file(Path(lexicon))
    return lexicon if isinstance(lexicon, WordList | None) else WordList(list(lexicon))


def _hints(hints: HintSource | None) -> Hints | None:
    if isinstance(hints, str | os.PathLike):
        return Hints.from_file(Path(hints))
    if isinstance(hints, Hints | None):
        return hints
    return Hints(entries) if (entries := list(hints)) else None


def _check(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise SettingsError(f"The {name} must be one of {', '.join(allowed)}, and is {value!r}.")


class Reader:
    """Reads handwriting with one model. One reader may be used from several threads.

    >>> Reader.load("bangla@champion").read("letter.jpg").text
    """

    def __init__(self, bundle: Bundle, reference: str | None = None, store: str | None = None) -> None:
        self._reference, self._store = reference, store
        self._loaded = bundle, load_model(bundle.folder)

    @classmethod
    def load(cls, model: str | os.PathLike[str] | None = None, *, store: str | None = None) -> "Reader":
        """Open ``name@alias``, ``name@7``, a pulled folder or ``starter``, after checking its files' checksums.

        Without `model`, it is ``bangla@champion`` if there is one and else ``starter``. `store` is a folder or an
        ``s3://`` URL, and defaults to ``HASTALIPI_STORE``.
        """
        reference = None if model is None else os.fspath(model)
        return cls(fetch(reference, store), reference, store)

    @property
    def manifest(self) -> Manifest:
        """The model's name, version, metrics and lineage."""
        return self._loaded[0].manifest

    @property
    def name(self) -> str:
        """``starter``, or the version in use, such as ``bangla@7``."""
        return name_of(self._loaded[0])

    @property
    def folder(self) -> Path:
        """Where the model's files are."""
        return self._loaded[0].folder

    @property
    def model(self) -> Model:
        """The networks and the language model in use."""
        return self._loaded[1]

    def pipeline(self, options: Options) -> Pipeline:
        """The stages of reading under some options, for a program that needs them one by one."""
        return make_pipeline(self.model, options)

    def refresh(self) -> bool:
        """Move to the version that the reference names now, and say whether that is another. Reads go on meanwhile."""
        bundle = fetch(self._reference, self._store)
        changed = bundle.manifest != self.manifest
        if changed:
            self._loaded = bundle, load_model(bundle.folder)
        return changed

    def read(
        self,
        source: Source,
        *,
        engine: Engine = "fused",
        level: Level = "auto",
        spell: bool = True,
        lexicon: Lexicon | None = None,
        single_column: bool = False,
        rotate: bool = True,
        hints: HintSource | None = None,
    ) -> Document:
        """Read a path, a file's bytes, an array or a PIL image.

        `lexicon` restricts reading to a list of entries, or to the lines of a file. `hints` is given in the same way,
        and its names are favoured but not forced. Raises `ImageError` if the source cannot be decoded.
        """
        pages = []
        for page in self.read_many(
            [source],
            engine=engine,
            level=level,
            spell=spell,
            lexicon=lexicon,
            single_column=single_column,
            rotate=rotate,
            hints=hints,
        ):
            if isinstance(page, ImageError):
                raise page
            pages.append(page)
        return Document(tuple(pages))

    def read_many(
        self,
        sources: Iterable[Source],
        *,
        engine: Engine = "fused",
        level: Level = "auto",
        spell: bool = True,
        lexicon: Lexicon | None = None,
        single_column: bool = False,
        rotate: bool = True,
        hints: HintSource | None = None,
    ) -> Iterator[Page | ImageError]:
        """Yield the pages of many sources in order, in batches and in constant memory.

        A source that cannot be decoded yields its error in place of its pages, and the others are still read.
        """
        options = Options(
            engine, spell, _word_list(lexicon), single_column=single_column, rotate=rotate, hints=_hints(hints)
        )
        results = self.stream(sources, level, options, whole=False)
        return (result if isinstance(result, ImageError) else result[0] for result in results)

    def stream(
        self, sources: Iterable[Source], level: Level, options: Options, whole: bool = True
    ) -> Iterator[tuple[Page, Picture] | ImageError]:
        """Like `read_many`, with each page's picture beside it. Unless `whole`, that may have fewer pixels."""
        _check("engine", options.engine, get_args(Engine))
        _check("level", level, get_args(Level))
        pipeline = self.pipeline(options)
        if options.lexicon and level != "character" and pipeline.model.has("sequence"):
            options.lexicon.check_against(pipeline.model.alphabet)
        batches = _batches(_decoded(pipeline, sources, level))
        # Small images are decoded mostly in Python, where a second thread would only wait for the interpreter.
        for batch in prefetched(batches, lambda batch: thread_count() > 1 and len(batch) < _BATCH_IMAGES // 2):
            pages = iter(read_at_level(pipeline, [item for item in batch if isinstance(item, Sheet)], level))
            for item in batch:
                if isinstance(item, Sheet):
                    yield next(pages), item.picture.whole() if whole else item.picture
                else:
                    yield item


def _decoded(pipeline: Pipeline, sources: Iterable[Source], level: Level) -> Iterator[Sheet | ImageError]:
    for source in sources:
        try:
            yield from pipeline.decode(source, source_name(source), level)
        except ImageError as error:
            yield ImageError(f"Cannot read {source_name(source)}: {error}.")


def _batches(items: Iterator[Sheet | ImageError]) -> Iterator[list[Sheet | ImageError]]:
    batch, pixels = [], 0
    for item in items:
        batch.append(item)
        pixels += math.prod(item.picture.size) if isinstance(item, Sheet) else 0
        if len(batch) == _BATCH_IMAGES or pixels > _BATCH_PIXELS:
            yield batch
            batch, pixels = [], 0
    if batch:
        yield batch
