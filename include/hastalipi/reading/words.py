"""Reading words that have been cut out."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hastalipi.errors import SettingsError
from hastalipi.imaging.boxes import Box, as_boxes, moved, whole_pixels
from hastalipi.imaging.ink import Ink, ink_box
from hastalipi.reading.calibration import Calibration
from hastalipi.reading.choice import Choice, Language, choose, is_spelled, reconsider
from hastalipi.reading.engines import HybridEngine, SequenceEngine
from hastalipi.reading.lattice import likelihoods
from hastalipi.reading.network import Network, has_cuda
from hastalipi.reading.results import Engine, Grapheme, Word
from hastalipi.reading.spelling.speller import Speller, WordList, bare
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import split_graphemes, visible_text

CALIBRATION = "calibration.json"
QUANTIZED = ".int8"

_SETTLED = 4.0  # With a lead of this many nats, a second view all but never changes the answer.
_SETTLED_UNSPELLED = -0.2  # Without the speller there is one candidate, so its own likelihood has to tell.
_PRIOR_WEIGHT = 0.6
_UNSPELLED_PRIOR = -6.0  # Of a number or a mark of punctuation.
_NEIGHBOURS = 2


@dataclass(frozen=True)
class Options:
    """How words are to be read."""

    engine: Engine = "fused"
    spell: bool = True
    lexicon: WordList | None = None
    graphemes: bool = True
    """Whether to locate each grapheme, which takes about a tenth of the time."""
    watch: Stopwatch = field(default_factory=Stopwatch)


def _is_open(choice: Choice, language: Language) -> bool:
    """Whether a second view could change the answer."""
    return choice.margin() < _SETTLED if language else choice.evidence()["likelihood"] < _SETTLED_UNSPELLED


class WordReader:
    """The networks and the speller in a bundle's folder. Each is loaded when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        fitted = folder / CALIBRATION
        self.calibration = Calibration.model_validate_json(fitted.read_bytes()) if fitted.exists() else Calibration()
        self._networks: dict[str, Network] = {}
        self._views: dict[str, SequenceEngine | HybridEngine] = {}
        self._speller: Speller | None = None
        self._lock = threading.RLock()

    def has(self, network: str) -> bool:
        """Whether the bundle holds a network."""
        return (self.folder / f"{network}.onnx").exists()

    def network(self, name: str) -> Network:
        """One of the bundle's networks."""
        with self._lock:
            if name not in self._networks:
                if not self.has(name):
                    raise SettingsError(f"This model has no {name} network; choose another model, engine or level.")
                self._networks[name] = Network(self.folder / f"{name}.onnx")
            return self._networks[name]

    def _fastest(self, name: str) -> Network:
        return self.network(name + QUANTIZED if self.has(name + QUANTIZED) and not has_cuda() else name)

    def classifier(self) -> Network:
        """The network for single characters: the bundle's own, or else its grapheme recognizer."""
        return self.network("classifier" if self.has("classifier") else "recognizer")

    @property
    def speller(self) -> Speller:
        """The bundle's speller."""
        with self._lock:
            self._speller = self._speller or Speller(self.folder)
            return self._speller

    def view(self, name: str) -> SequenceEngine | HybridEngine:
        """One way of seeing words."""
        with self._lock:
            if name not in self._views:
                if name == "hybrid":
                    self._views[name] = HybridEngine(self.network("detector"), self._fastest("recognizer"))
                else:
                    self._views[name] = SequenceEngine(self._fastest(name))
            return self._views[name]

    def choices(self, inks: Sequence[Ink], options: Options) -> list[Choice]:
        """The candidates for each word, without regard to its neighbours."""
        language = options.lexicon or (self.speller if options.spell else None)
        leading = "sequence" if options.engine == "fused" else options.engine
        sightings = self.view(leading).look(inks, options.watch)
        with options.watch.stage("spelling"):
            weights = self.calibration.weights(leading, language is not None)
            choices = choose(leading, sightings, language, weights)
            again = [
                index
                for index, choice in enumerate(choices)
                if options.engine == "fused" and _is_open(choice, language)
            ]
        if again:
            seconds = self.view("hybrid").look([inks[index] for index in again], options.watch)
            with options.watch.stage("fusion"):
                unspelled, spelled = (self.calibration.weights("fused", spell) for spell in (False, True))
                fused = reconsider([choices[index] for index in again], seconds, language, unspelled, spelled)
                for index, choice in zip(again, fused, strict=True):
                    choices[index] = choice
        return choices

    def plausibilities(self, choices: Sequence[Choice]) -> list[float]:
        """How well each ink reads as one word, in nats, so that two ways of cutting a line can be compared."""
        texts = [choice.text for choice in choices]
        seen = likelihoods([choice.leading.lattice for choice in choices], [[text] for text in texts])
        return [
            likelihood.item() + _PRIOR_WEIGHT * (prior if is_spelled(text) else _UNSPELLED_PRIOR)
            for text, likelihood, prior in zip(texts, seen, self.speller.priors(texts)[0].tolist(), strict=True)
        ]

    def in_context(self, choices: Sequence[Choice]) -> list[Choice]:
        """The choices for running text, each knowing how its candidates suit the words around it."""
        words = [bare(choice.text) for choice in choices]
        return [
            choice.with_features({"context": self.speller.context.fits([bare(text) for text in choice.texts], around)})
            if "prior" in choice.features
            and (around := words[max(at - _NEIGHBOURS, 0) : at] + words[at + 1 : at + 1 + _NEIGHBOURS])
            else choice
            for at, choice in enumerate(choices)
        ]


def chosen_word(choice: Choice, place: Box, options: Options) -> Word:
    """The result for a word whose ink fills `place` on its page."""
    ink, written = choice.leading.ink, choice.text
    whole = (0, 0, ink.shape[1], ink.shape[0])
    own = as_boxes(ink_box(ink) or whole)
    graphemes = []
    if options.graphemes:
        pieces, found = split_graphemes(written), choice.leading.boxes(written)
        boxes = moved(own.repeat(len(pieces), axis=0) if found is None else found, whole, place)
        graphemes = [
            Grapheme(piece, whole_pixels(box, *place[2:]))
            for piece, box in zip(pieces, boxes, strict=True)
            if visible_text(piece)
        ]
    return Word(
        text=options.lexicon.entry(written) if options.lexicon else visible_text(written),
        raw=visible_text(choice.raw),
        confidence=choice.confidence(),
        box=whole_pixels(moved(own, whole, place)[0], *place[2:]),
        graphemes=tuple(graphemes),
    )
