"""The policy that fuses the recognizers: a first pass for every word, and a second only where the first is in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from hastalipi.imaging.ink import Ink, resized
from hastalipi.reading.calibration import Subject
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.decoding.context import with_bigrams, with_word_vectors
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.decoding.rescoring import (
    Language,
    decode,
    fused_evidence,
    hybrid_evidence,
    pooled_candidates,
    rescore,
    widened_candidates,
)
from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.recognition import Recognition

_MIN_DIGITS = 3  # A word with so many digits, which make up at least half of it, is ranked with the weights of numbers.


@dataclass(frozen=True)
class FusionPolicy:
    """When a word is recognized again. A margin is the best candidate's lead in nats over all the others.

    Each limit is where, on validation data, a further pass begins to spoil as many words as it corrects.
    """

    word_margin: float = 2.5
    """A cut-out word with a smaller margin gets a second pass."""
    wide_margin: float = 4.0
    """The same for the hybrid engine, and for any word under `Options.thorough`."""
    line_margin: float = 0.5
    """The same for a word of a line. It is lower because the neighbouring words are still to be weighed."""
    hopeless_likelihood: float = -3.0
    """A word of a line whose log-likelihood is lower than this is too illegible for a second pass to help."""
    greedy_likelihood: float = -0.2
    """Without the language model there is only one candidate, so a log-likelihood below this asks for a second pass."""
    stretches: tuple[float, ...] = (0.8, 1.25)
    """The other widths at which a cut-out word or a number is recognized if the second pass leaves it in doubt."""
    stretch_word_margin: float = 1.0
    """A cut-out word with a smaller margin after the second pass is recognized at the other widths."""
    stretch_number_margin: float = 2.5
    """The same for a number."""
    context_width: float = 9.0
    """A candidate that is so many nats behind the best is not weighed against its neighbours, and is dropped."""


@dataclass(frozen=True)
class Decoder:
    """Decodes words with one model under one set of options."""

    model: Model
    options: Options
    policy: FusionPolicy = FusionPolicy()

    @cached_property
    def language_model(self) -> LanguageModel:
        """The model's language model, with the hints of the options."""
        own, hints = self.model.language_model, self.options.hints
        return own.with_hints(hints) if hints else own

    @property
    def language(self) -> Language:
        """What proposes the candidates: the user's word list, the language model, or nothing."""
        return self.options.lexicon or (self.language_model if self.options.spell else None)

    def decode_words(self, inks: Sequence[Ink]) -> list[NBest]:
        """The n-best list of each cut-out word, after both passes and without regard to its neighbours."""
        nbests = self.first_pass(self._recognize(self.options.leading, inks), "words")
        doubtful = [at for at, nbest in enumerate(nbests) if self.needs_second_pass(nbest)]
        again = self.second_pass([nbests[at] for at in doubtful], [inks[at] for at in doubtful])
        return _replaced(nbests, doubtful, again)

    def first_pass(self, recognitions: Sequence[Recognition], subject: Subject) -> list[NBest]:
        """The n-best lists from the leading recognizer alone."""
        name, language = self.options.leading, self.language
        with self.options.watch.stage("spelling"):
            weights, of_numbers = (
                self.model.calibration.weights(name, bool(language), each) for each in (subject, "numbers")
            )
            return [
                replace(each, weights=of_numbers, subject="numbers")
                if self._is_number(each.raw)
                else replace(each, subject=subject)
                for each in decode(name, recognitions, language, weights)
            ]

    def needs_second_pass(self, nbest: NBest) -> bool:
        """Whether the engine has a second pass, and that could change the answer."""
        options, policy = self.options, self.policy
        stretches_hybrid = options.engine == "hybrid" and self.language and policy.stretches
        if nbest.is_gap or not (options.engine == "fused" or stretches_hybrid):
            return False
        if nbest.subject == "numbers":  # No lexicon can confirm a number.
            return True
        if not self.language:
            return nbest.likelihood() < policy.greedy_likelihood
        if options.thorough or options.engine == "hybrid":
            return nbest.margin() < policy.wide_margin
        if nbest.subject == "lines":
            return nbest.margin() < policy.line_margin and nbest.likelihood() > policy.hopeless_likelihood
        return nbest.margin() < policy.word_margin

    def second_pass(self, nbests: Sequence[NBest], inks: Sequence[Ink]) -> list[NBest]:
        """The n-best lists after each word's ink has been recognized again."""
        again, result = self._stretch_hybrid if self.options.engine == "hybrid" else self._fuse, list(nbests)
        for subject in dict.fromkeys(nbest.subject for nbest in nbests):
            own = [at for at, nbest in enumerate(nbests) if nbest.subject == subject]
            result = _replaced(result, own, again([nbests[at] for at in own], [inks[at] for at in own]))
        return result

    def in_context(self, nbests: Sequence[NBest]) -> list[NBest]:
        """The n-best lists of running text, with features for how each candidate suits the words around it."""
        if not any("prior" in nbest.features or nbest.is_gap for nbest in nbests):
            return list(nbests)
        own = self.model.language_model
        if not self.options.thorough:
            nbests = [nbest.pruned(self.policy.context_width) for nbest in nbests]
        return with_word_vectors(with_bigrams(nbests, own.bigrams), own.context)

    def _is_number(self, raw: str) -> bool:
        language = self.language
        weighed = isinstance(language, LanguageModel) and language.weighs_number(raw)
        return weighed and sum(map(str.isdigit, raw)) >= max(_MIN_DIGITS, len(raw) / 2)

    def _recognize(self, name: str, inks: Sequence[Ink]) -> list[Recognition]:
        return self.model.word_recognizer(name).recognize_words(inks, self.options.watch)

    def _lattices(self, name: str, inks: Sequence[Ink], stretches: Sequence[float]) -> list[list[Lattice]]:
        """For each of some widths, the lattice of each word at that width."""
        stretched = ([resized(ink, round(ink.shape[1] * each), len(ink)) for ink in inks] for each in stretches)
        return [[each.lattice for each in self._recognize(name, own)] for own in stretched]

    def _stretch_hybrid(self, nbests: Sequence[NBest], inks: Sequence[Ink]) -> list[NBest]:
        """The second pass of the hybrid engine, which cuts a narrower or a wider word differently."""
        if not (language := self.language):
            return list(nbests)
        stretched = self._lattices("hybrid", inks, self.policy.stretches)
        with self.options.watch.stage("spelling"):
            evidence = hybrid_evidence([[each.leading.lattice for each in nbests], *stretched])
            return rescore(nbests, widened_candidates(nbests, stretched, language), evidence, language)

    def _fuse(self, nbests: Sequence[NBest], inks: Sequence[Ink]) -> list[NBest]:
        """The second pass of the fused engine, for words of one subject. Both recognizers score all candidates."""
        language, policy, subject, name = self.language, self.policy, nbests[0].subject, self.options.leading
        weights = self.model.calibration.weights("fused", bool(language), subject)
        raw_weights = None if self.options.lexicon else self.model.calibration.weights("fused", False, subject)
        is_cut_from_line = nbests[0].leading.ink is not inks[0]
        crnn = self._lattices(name, inks, [1])[0] if is_cut_from_line else [each.leading.lattice for each in nbests]
        seconds = self._recognize("hybrid", inks)
        hybrid = [each.lattice for each in seconds]
        with self.options.watch.stage("fusion"):
            texts = pooled_candidates(nbests, hybrid, language)
            both = [
                replace(nbest, recognitions={**nbest.recognitions, "hybrid": second}, weights=weights)
                for nbest, second in zip(nbests, seconds, strict=True)
            ]
            fused = rescore(both, texts, fused_evidence(both, [crnn], [hybrid]), language, raw_weights)
        if subject == "lines" or not policy.stretches:  # The words of a line gain nothing from other widths.
            return fused
        limit = policy.stretch_number_margin if subject == "numbers" else policy.stretch_word_margin
        places = [at for at, nbest in enumerate(fused) if nbest.margin() < limit]
        close, close_inks = [fused[at] for at in places], [inks[at] for at in places]
        evidence = fused_evidence(
            close,
            [[crnn[at] for at in places], *self._lattices(name, close_inks, policy.stretches)],
            [[hybrid[at] for at in places], *self._lattices("hybrid", close_inks, policy.stretches)],
        )
        with self.options.watch.stage("fusion"):
            again = rescore(close, [each.texts for each in close], evidence, language, raw_weights)
        return _replaced(fused, places, again)


def _replaced(nbests: Sequence[NBest], places: Sequence[int], others: Sequence[NBest]) -> list[NBest]:
    new = dict(zip(places, others, strict=True))
    return [new.get(at, nbest) for at, nbest in enumerate(nbests)]
