"""Gathering what the gate needs to know of a challenger and its rival."""

from pathlib import Path

from hastalipi.adaptation.guard import drift, strangers
from hastalipi.evaluation.gate import Contest, Drift, not_finite
from hastalipi.evaluation.measure import comparable, read_all
from hastalipi.evaluation.pages import by_lines
from hastalipi.files import file_checksum
from hastalipi.reading.reader import Reader
from hastalipi.reading.spelling.speller import Speller
from hastalipi.reading.text.words import WORD_READER, Options
from hastalipi.registry.bundle import Bundle
from hastalipi.store.steps import Summary
from hastalipi_tasks.context import as_folder, network_file, steps
from hastalipi_tasks.evaluate import GatingSet, is_cross_validated, judged_on, readings_of
from hastalipi_tasks.plan import Plan

_FEW_WRITERS = 5
_RELOADED = 12  # Of a cross-validation's examples, so many show whether the registry's copy reads the same.


def _read(bundle: Bundle, sets: list[GatingSet]) -> list[str]:
    reader = Reader(bundle)
    return [
        comparable(page.text, each.level)
        for each in sets
        for page in read_all(reader, each.examples, each.level, Options(graphemes=False))
    ]


def _milliseconds(metrics: Summary, sets: list[GatingSet]) -> float:
    """For each word, on the first gating set."""
    first, fused = sets[0], metrics["sets"][sets[0].name]
    words = len(first.examples) if first.level == "word" else sum(len(each.text.split()) for each in first.examples)
    return float(fused["milliseconds"] * len(first.examples) / max(words, 1))


def _drifts(planned: Plan, folder: Path) -> dict[str, Drift]:
    """Of the readers that changed, if they learnt from too few hands for those to vouch for all others."""
    if not planned.adapting and not 0 < planned.materials().writers < _FEW_WRITERS:
        return {}
    pairs = {
        name: (network_file(planned.inherited[name]), folder / f"{name}.onnx")
        for name in ("sequence", WORD_READER)
        if name in planned.inherited
    }
    if not (pairs := {name: pair for name, pair in pairs.items() if len(set(map(file_checksum, pair))) > 1}):
        return {}
    speller = Speller(folder)
    words = strangers(speller.context.words or list(speller.lexicon.probabilities()))
    return {name: drift(*pair, words) for name, pair in pairs.items()}


def _changed(evaluation: str, reloaded: Bundle, sets: list[GatingSet], readings: list[str] | None) -> tuple[int, int]:
    """Of how many images the registry's copy reads how many differently from the bundle as it was made."""
    if readings is None:
        sets = [each._replace(examples=each.examples[:_RELOADED]) for each in sets]
        with as_folder(steps().record(evaluation).inputs[0]) as folder:
            readings = _read(Bundle(folder, reloaded.manifest), sets)
    return len(readings), sum(first != second for first, second in zip(readings, _read(reloaded, sets), strict=True))


def _rows(sets: list[GatingSet], *readings: list[str]) -> list[tuple[str, ...]]:
    """What is resampled: a set, a writer, a label and the readings. The pages of few writers count line by line."""
    rows: list[tuple[str, ...]] = []
    remaining = zip(*readings, strict=True)
    for each in sets:
        few = each.level == "page" and len({own.writer or own.where for own in each.examples}) < _FEW_WRITERS
        for example, read in zip(each.examples, remaining, strict=False):
            if few:
                rows += [(each.name, "", *line) for line in zip(*by_lines(example.text, read), strict=True)]
            else:
                rows.append((each.name, example.writer, comparable(example.text, each.level), *read))
    return rows


def contest_of(planned: Plan, evaluation: str, reloaded: Bundle, rival: tuple[str, Bundle] | None) -> Contest:
    """The challenger's readings from its evaluation, beside the rival's of the same images."""
    sets = judged_on(planned)
    levels = [each.level for each in sets for _ in each.examples]
    readings = [
        comparable(" ".join(word["text"] for word in words), level)
        for level, words in zip(levels, readings_of(evaluation), strict=True)
    ]
    names, writers, labels, own, rivals = zip(
        *_rows(sets, readings, _read(rival[1], sets) if rival else readings), strict=True
    )
    return Contest(
        labels=labels,
        writers=writers,
        readings=own,
        reloaded=own,
        rival=rival and rival[0],
        rival_readings=rivals if rival else None,
        milliseconds=_milliseconds(steps().summary(evaluation), sets),
        megabytes=reloaded.manifest.size / 1e6,
        not_finite=not_finite(reloaded.folder),
        sets=names,
        drifts=_drifts(planned, reloaded.folder),
        changed=_changed(evaluation, reloaded, sets, None if is_cross_validated(planned) else readings),
    )
