"""Fitting a bundle's calibration on validation words, lines and numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from rapidfuzz.distance import Levenshtein

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.regression import Labelled, Vector, careful, fit_logistic, fit_ranking, reweighed
from hastalipi.evaluation.scores import text_scores
from hastalipi.reading.calibration import Calibration, Subject, Weights, weights_key
from hastalipi.reading.decoding.line_decoding import DecodedLine, decode_lines, lines_in_context
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.language.bigrams import FEATURES
from hastalipi.reading.loading import make_pipeline
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.results import Engine
from hastalipi.script import is_bangla, visible_text
from hastalipi.script.punctuation import is_mark, split_tokens

__all__ = ["Labelled", "Vector", "calibrate", "context_errors"]

_LEAST_COUNTED = 500  # With fewer validation words, one spoiled word would decide.
_LEAST_TO_FIT = 30  # A subject with fewer examples gets no weights of its own.
_TURNED = 10  # One word in so many is also read upside down.
_UNKNOWN = "\0"  # The label of a word that stands where the transcript has no word.


def _own(labelled: Labelled, engine: Engine, subject: Subject) -> Labelled:
    """The words that an engine's weights for a subject apply to. Those of the fused engine need a second pass."""
    return [
        (nbest, label)
        for nbest, label in labelled
        if nbest.subject == subject and (engine != "fused" or len(nbest.recognitions) > 1)
    ]


def _outcomes(labelled: Labelled) -> list[bool]:
    return [visible_text(nbest.text) == visible_text(label) for nbest, label in labelled]


def _fitted(
    taught: Labelled, labelled: Labelled, options: Options, subject: Subject, start: Weights, most_spoiled: float
) -> Weights:
    """Fit the ranking on `taught`, and the limit on spoiled words and the confidence on `labelled` alone."""
    if not (own := _own(labelled, options.engine, subject)):
        return start
    ranking = fit_ranking(_own(taught, options.engine, subject), start.ranking)
    # The other engines misread so much more that holding their speller back would cost more words than it saves.
    if options.spell and options.leading == "sequence" and subject in ("words", "lines"):
        unspoiled = sum(nbest.raw == label and is_bangla(label) for nbest, label in labelled)
        ranking = careful(own, ranking, most_spoiled * max(unspoiled, _LEAST_COUNTED))
    own = reweighed(own, Weights(ranking=ranking))
    confidence = fit_logistic([nbest for nbest, _ in own], _outcomes(own), start.confidence)
    return Weights(ranking=ranking, confidence=confidence, script=start.script)


def _for_words(
    reader: Model, words: Sequence[Specimen], aligned: Sequence[Specimen], options: Options, most_spoiled: float
) -> Weights:
    """A cut-out word has no neighbours. Fitted with them, the word's own prior would get too little weight."""
    decoder = make_pipeline(reader, options).decoder
    start, both = Calibration().weights(options.engine, options.spell), [*words, *(aligned if options.spell else ())]
    nbests = decoder.decode_words([word.ink for word in both])
    taught = list(zip(nbests, (word.text for word in both), strict=True))
    labelled = taught[: len(words)]
    weights = _fitted(taught, labelled, options, "words", start, most_spoiled)
    running = list(zip(decoder.in_context(nbests), (word.text for word in both), strict=True))
    with_neighbours = fit_ranking(_own(running, options.engine, "words"), start.ranking)
    weights = weights.model_copy(update={"ranking": with_neighbours | weights.ranking})
    own = reweighed(_own(labelled, options.engine, "words"), weights)
    if not (right := [nbest for (nbest, _), outcome in zip(own, _outcomes(own), strict=True) if outcome]):
        return weights
    # Words turned upside down stand in for other scripts: real strokes that spell nothing.
    turned = decoder.decode_words([word.ink[::-1, ::-1].copy() for word in words[::_TURNED] if len(word.text) > 2])
    foreign = [
        replace(each, weights=weights) for each in turned if options.engine != "fused" or len(each.recognitions) > 1
    ]
    script = fit_logistic(right + foreign, [True] * len(right) + [False] * len(foreign), {"bias": 3.0})
    return weights.model_copy(update={"script": script})


def _labelled_line(line: DecodedLine, text: str) -> Labelled:
    """Each word with the transcript's word in its place, and each gap between two such words with its marks."""
    words, marks = [], [""]
    for token in split_tokens(text):
        if is_mark(token):
            marks[-1] += token
        else:
            words.append(token)
            marks.append("")
    read = [nbest.text for nbest in line.nbests if not nbest.is_gap and nbest.text]
    places = {-1: -1, len(read): len(words)}
    for block in Levenshtein.opcodes(read, words):
        if block.src_end - block.src_start == block.dest_end - block.dest_start:
            places |= zip(range(block.src_start, block.src_end), range(block.dest_start, block.dest_end), strict=True)
    labelled, at = [], 0
    for nbest in line.nbests:
        if nbest.is_gap and at in places and places.get(at - 1) == places[at] - 1:
            labelled.append((nbest, marks[places[at]]))
        elif not nbest.is_gap and nbest.text:
            labelled.append((nbest, words[places[at]] if at in places else _UNKNOWN))
            at += 1
    return labelled


def _labelled_lines(reader: Model, lines: Sequence[Specimen], options: Options) -> Labelled:
    decoder = make_pipeline(reader, options).decoder
    recognitions = reader.crnn(options.leading).recognize_lines([line.ink for line in lines], options.watch)
    read = lines_in_context(decoder, decode_lines(decoder, recognitions))
    return [pair for each, line in zip(read, lines, strict=True) for pair in _labelled_line(each, line.text)]


def calibrate(
    reader: Model,
    words: Sequence[Specimen],
    most_spoiled: float,
    lines: Sequence[Specimen] = (),
    numbers: Sequence[Specimen] = (),
    aligned: Sequence[Specimen] = (),
) -> Calibration:
    """Fit every engine's weights, and leave them in the reader. Words and lines are taken as running text.

    `aligned` words only help to rank. A transcript corrects its writer's spelling, so they cannot show what is spoiled.
    """
    reader.calibration = calibration = Calibration(spelled={}, unspelled={})
    # The fused engine comes last, since the sequence engine's weights decide which words it looks at again.
    for engine in sorted(get_args(Engine), key=lambda engine: engine == "fused"):
        for spell, table in ((False, calibration.unspelled), (True, calibration.spelled)):
            options, found = Options(engine, spell, thorough=True), dict[Subject, Labelled]()
            table[engine] = _for_words(reader, words, aligned, options, most_spoiled)
            if numbers and spell:
                nbests = make_pipeline(reader, options).decoder.decode_words([number.ink for number in numbers])
                found["numbers"] = list(zip(nbests, (number.text for number in numbers), strict=True))
            if lines and make_pipeline(reader, options).reads_lines:
                found["lines"] = found["marks"] = _labelled_lines(reader, lines, options)
            for subject, labelled in found.items():
                if len(_own(labelled, engine, subject)) >= _LEAST_TO_FIT:
                    start = calibration.weights(engine, spell, subject)
                    start = Weights(ranking=start.ranking) if subject == "numbers" else start
                    table[weights_key(engine, subject)] = _fitted(
                        labelled, labelled, options, subject, start, most_spoiled
                    )
    return calibration


def context_errors(reader: Model, lines: Sequence[Specimen]) -> dict[str, float]:
    """The sequence engine's CER on the words of some lines, with each model of running text, both, and neither."""
    options = Options("sequence")
    if not lines or not make_pipeline(reader, options).reads_lines:
        return {}
    labelled = [
        pair for pair in _own(_labelled_lines(reader, lines, options), "sequence", "lines") if pair[1] != _UNKNOWN
    ]
    start, errors = reader.calibration.weights("sequence", True, "lines").ranking, {}
    left_out = {"neither": ("context", *FEATURES), "Word2Vec": FEATURES, "bigrams": ("context",), "both": ()}
    for name, without in left_out.items():
        fewer: list[tuple[NBest, str]] = [
            (replace(nbest, features={key: own for key, own in nbest.features.items() if key not in without}), label)
            for nbest, label in labelled
        ]
        texts = [nbest.text for nbest, _ in reweighed(fewer, Weights(ranking=fit_ranking(fewer, start)))]
        errors[name] = text_scores([label for _, label in fewer], texts).cer
    return errors
