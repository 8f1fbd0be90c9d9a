"""Reading words that have been cut out."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hastalipi.errors import SettingsError
from hastalipi.imaging.boxes import Box, as_boxes, moved, whole_pixels
from hastalipi.imaging.ink import Ink, ink_box, resized
from hastalipi.reading.ctc.lattice import Lattice, likelihoods
from hastalipi.reading.engines import HybridEngine, SequenceEngine, Sighting
from hastalipi.reading.networks.network import Network, has_cuda
from hastalipi.reading.results import Engine, Grapheme, Word
from hastalipi.reading.spelling.hints import Hints
from hastalipi.reading.spelling.speller import Speller, WordList
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.reading.text.blots import confidence_in
from hastalipi.reading.text.calibration import Calibration, Subject
from hastalipi.reading.text.choice import Choice, Language, choose, is_spelled, reconsider, recut, rescored
from hastalipi.reading.text.neighbours import with_ngrams, with_word_vectors
from hastalipi.script import Alphabet, split_graphemes, visible_text
from hastalipi.script.letters import PUNCTUATION

CALIBRATION = "calibration.json"
QUANTIZED = ".int8"
WORD_READER = "word_reader"

# With a lead of so many nats, a further look mends as many words as it spoils.
_SETTLED = 4.0
_SETTLED_BY_WORD_READER = 2.5
_SETTLED_ON_A_LINE = 0.5  # There the neighbours still have their say.
_SETTLED_BY_VOTE = {"words": 1.0, "numbers": 2.5}
_HOPELESS = -3.0  # Of the words of lines that are less likely than this, a vote mends as many as it spoils.
_SETTLED_UNSPELLED = -0.2  # Without the speller there is one candidate, so its own likelihood has to tell.
_PRIOR_WEIGHT = 0.6
_UNSPELLED_PRIOR = -6.0  # Of a number or a mark of punctuation.
_LEAST_DIGITS = 3
_STRETCHES = (0.8, 1.25)
_OFF_THE_LIST = 5.0  # In nats, beside one for each code point.


@dataclass(frozen=True)
class Options:
    """How words are to be read."""

    engine: Engine = "fused"
    spell: bool = True
    lexicon: WordList | None = None
    graphemes: bool = True
    """Whether to locate each grapheme, which takes about a tenth of the time."""
    watch: Stopwatch = field(default_factory=Stopwatch)
    single_column: bool = False
    rotate: bool = True
    thorough: bool = False
    """Whether words get a second view even where it seldom pays, which gives a calibration more to fit on."""
    hints: Hints | None = None
    """Names that the language model favours. They have no effect without `spell`, or with a `lexicon`."""

    @property
    def leading(self) -> str:
        """The view that looks first."""
        return "sequence" if self.engine == "fused" else self.engine


def _is_number(choice: Choice, language: Language) -> bool:
    """Whether a word is a number of some length, and the speller is one that weighs numbers."""
    weighed = isinstance(language, Speller) and language.weighs_number(choice.raw)
    return weighed and sum(map(str.isdigit, choice.raw)) >= max(_LEAST_DIGITS, len(choice.raw) / 2)


class WordReader:
    """The networks and the speller in a bundle's folder. Each is loaded when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        fitted = folder / CALIBRATION
        self.calibration = Calibration.model_validate_json(fitted.read_bytes()) if fitted.exists() else Calibration()
        self._names = {path.stem for path in folder.glob("*.onnx")}
        self._networks: dict[str, Network] = {}
        self._views: dict[str, SequenceEngine | HybridEngine] = {}
        self._speller: Speller | None = None
        self._lock = threading.RLock()

    def has(self, network: str) -> bool:
        """Whether the bundle holds a network."""
        return network in self._names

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

    @property
    def alphabet(self) -> Alphabet:
        """What the sequence reader can write."""
        return self._fastest("sequence").card.alphabet

    @property
    def knows_pages(self) -> bool:
        """Whether the model has a line reader, by which it can also tell how a page lies and how well it reads."""
        return self.has("sequence") and self._fastest("sequence").card.reads_lines

    def reads_lines(self, options: Options) -> bool:
        """Whether pages are read line by line in this way of reading, and not word by word."""
        return options.leading != "hybrid" and not options.lexicon and self._fastest(options.leading).card.reads_lines

    def _language(self, options: Options) -> Language:
        return options.lexicon or (self.speller_for(options) if options.spell else None)

    def speller_for(self, options: Options) -> Speller:
        """The bundle's speller, with the hints of some options."""
        return self.speller.with_hints(options.hints) if options.hints else self.speller

    def first_choices(self, sightings: Sequence[Sighting], options: Options, subject: Subject) -> list[Choice]:
        """The candidates that the leading view gives for each word."""
        language = self._language(options)
        with options.watch.stage("spelling"):
            weights = {
                each: self.calibration.weights(options.leading, bool(language), each) for each in (subject, "numbers")
            }
            choices = choose(options.leading, sightings, language, weights[subject])
            subjects: list[Subject] = ["numbers" if _is_number(each, language) else subject for each in choices]
            return [
                replace(each, weights=weights[own], subject=own) for each, own in zip(choices, subjects, strict=True)
            ]

    def is_open(self, choice: Choice, options: Options) -> bool:
        """Whether the engine has a second view, and that could change the answer."""
        language = self._language(options)
        cuts_again = options.engine == "hybrid" and language and self.knows_pages
        if choice.is_gap or not (options.engine == "fused" or cuts_again):
            return False
        if choice.subject == "numbers":  # No lexicon vouches for a number.
            return True
        if not language:
            return choice.likelihood() < _SETTLED_UNSPELLED
        if choice.subject == "lines" and not options.thorough:
            return choice.margin() < _SETTLED_ON_A_LINE and choice.likelihood() > _HOPELESS
        sooner = self._word_view(options) == WORD_READER and not options.thorough
        return choice.margin() < (_SETTLED_BY_WORD_READER if sooner else _SETTLED)

    def _word_view(self, options: Options) -> str:
        """The view that looks first at a cut-out word."""
        return WORD_READER if options.leading == "sequence" and self.has(WORD_READER) else options.leading

    def _lattices(self, view: str, inks: Sequence[Ink], stretch: float, options: Options) -> list[Lattice]:
        wider = [resized(ink, round(ink.shape[1] * stretch), len(ink)) for ink in inks]
        return [each.lattice for each in self.view(view).look(wider, options.watch)]

    def _recut(self, choices: Sequence[Choice], inks: Sequence[Ink], options: Options) -> list[Choice]:
        cuts, language = [self._lattices("hybrid", inks, each, options) for each in _STRETCHES], self._language(options)
        with options.watch.stage("spelling"):
            return recut(choices, cuts, language) if language else list(choices)

    def _voted(self, choices: Sequence[Choice], inks: Sequence[Ink], options: Options) -> list[Choice]:
        """Both engines look at each word, and at two other widths where that leaves a doubt."""
        language, view, seconds = self._language(options), self._word_view(options), self.view("hybrid")
        weights = [self.calibration.weights("fused", spell, choices[0].subject) for spell in (False, True)]
        of_a_line = choices[0].leading.ink is not inks[0]
        wholes = self._lattices(view, inks, 1, options) if of_a_line else [each.leading.lattice for each in choices]
        cuts = seconds.look(inks, options.watch)
        with options.watch.stage("fusion"):
            voted = reconsider(choices, cuts, language, weights[0], weights[1], [wholes])
        # Bundles of format 1 have no weights for other widths, and the words of a line gain nothing from them.
        if not self.knows_pages or choices[0].subject == "lines":
            return voted
        close = [at for at, choice in enumerate(voted) if choice.margin() < _SETTLED_BY_VOTE[choice.subject]]
        looks = [
            [
                [first[at] for at in close],
                *(self._lattices(name, [inks[at] for at in close], each, options) for each in _STRETCHES),
            ]
            for name, first in ((view, wholes), ("hybrid", [each.lattice for each in cuts]))
        ]
        with options.watch.stage("fusion"):
            again = rescored([voted[at] for at in close], looks[0], looks[1], language, *weights)
        for at, choice in zip(close, again, strict=True):
            voted[at] = choice
        return voted

    def with_second_view(self, choices: Sequence[Choice], inks: Sequence[Ink], options: Options) -> list[Choice]:
        """The choices after more looks at each one's ink: by the hybrid engine, and at other widths."""
        fused, look_again = list(choices), self._recut if options.engine == "hybrid" else self._voted
        for subject in {choice.subject for choice in choices}:
            own = [at for at, choice in enumerate(choices) if choice.subject == subject]
            again = look_again([choices[at] for at in own], [inks[at] for at in own], options)
            for at, choice in zip(own, again, strict=True):
                fused[at] = choice
        return fused

    def choices(self, inks: Sequence[Ink], options: Options) -> list[Choice]:
        """The candidates for each word, without regard to its neighbours."""
        choices = self.first_choices(self.view(self._word_view(options)).look(inks, options.watch), options, "words")
        again = [at for at, choice in enumerate(choices) if self.is_open(choice, options)]
        fused = self.with_second_view([choices[at] for at in again], [inks[at] for at in again], options)
        for at, choice in zip(again, fused, strict=True):
            choices[at] = choice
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
        if not any("prior" in choice.features or choice.is_gap for choice in choices):
            return list(choices)
        ngrams = self.speller.ngrams
        return with_word_vectors(with_ngrams(choices, ngrams) if ngrams else choices, self.speller.context)


def _on_the_list(choice: Choice) -> float:
    """The chance that the word is on a user's list at all: how near its best entry comes to the best path."""
    written = choice.leading.lattice.without(PUNCTUATION)
    entry, free = written.likelihoods([choice.text, written.text()])
    return (1 + math.tanh((entry - free + _OFF_THE_LIST + len(choice.text)) / 4)) / 2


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
    confidence = confidence_in(choice, ink) * (_on_the_list(choice) if options.lexicon else 1)
    return Word(
        text=options.lexicon.entry(written) if options.lexicon else visible_text(written),
        raw=visible_text(choice.raw),
        confidence=confidence,
        box=whole_pixels(moved(own, whole, place)[0], *place[2:]),
        graphemes=tuple(graphemes),
        alternatives=tuple(map(options.lexicon.entry if options.lexicon else str, choice.alternatives())),
        candidates=choice.candidates(confidence, options.lexicon.entry if options.lexicon else visible_text),
    )
