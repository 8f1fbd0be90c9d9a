"""Putting the networks and the speller together, and quantizing and calibrating them."""

import shutil

import numpy as np

from hastalipi.evaluation.fitting import calibrate, context_errors
from hastalipi.evaluation.seen import SEEN, load_seen, save_seen, word_hashes
from hastalipi.reading.calibration import Calibration
from hastalipi.reading.words import CALIBRATION, WordReader
from hastalipi.script.letters import DIGITS
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.drawing import sampled
from hastalipi.synthesis.numbers import Typecase, number_text
from hastalipi.synthesis.word import Word
from hastalipi.training.lines import line_label
from hastalipi.training.quantizing import quantize
from hastalipi.training.words import with_latin_as_foreign
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.materials import PASTED, WORDS, WRITTEN, Materials
from hastalipi_tasks.plan import load_plan

_LEAST_TO_CALIBRATE = 300
_MOST_TO_CALIBRATE = 3000
_TYPICAL = 200  # Words that show the range of each layer.
_MOST_LINES, _NUMBERS = 500, 600


def _validation_words(materials: Materials) -> list[Word]:
    """Those that people cut out, if they are enough: a transcript may mend what its writer misspelt."""
    given = materials.given_words("validation")
    words = given if len(given) >= _LEAST_TO_CALIBRATE else materials.words("validation")
    return with_latin_as_foreign(words)[:_MOST_TO_CALIBRATE]


def _validation_lines(materials: Materials) -> list[Word]:
    lines = [line.run() for name in (WRITTEN, PASTED) for line in materials.lines("validation", name)]
    return [Word(line.ink, line_label(line.text)) for line in lines[:_MOST_LINES]]


def _numbers(materials: Materials) -> list[Word]:
    """Numbers in the validation writers' digits, if there are any."""
    digits = Typecase(each for each in materials.images("validation", "characters") if each.text in DIGITS)
    rng = np.random.default_rng(0)
    texts = [number_text(rng) for _ in range(_NUMBERS)]
    return [Word(written.ink, text) for text in texts if (written := digits.write(text, rng))]


def make_bundle(plan: str, networks: dict[str, str], speller: str) -> str:
    """Collect a bundle's files. With few validation words, a parent's calibration is the better one and stays."""
    planned, done = load_plan(plan), steps()
    materials, rest = planned.materials(), planned.inherited.get("rest")
    most_spoiled, most_cost = planned.settings.speller.most_spoiled, planned.settings.most_int8_cost

    def work(space: Workspace) -> Summary:
        for name, reference in networks.items():
            shutil.copyfile(network_file(reference), space.folder / f"{name}.onnx")
        for name in done.record(speller).checksums:
            shutil.copyfile(done.file(speller, name), space.folder / name)
        seen = set(word_hashes(word.text for word in materials.words("train")))
        save_seen(seen | (load_seen(done.file(rest, SEEN)) if rest else set()), space.folder / SEEN)
        words, lines, costs = _validation_words(materials), _validation_lines(materials), {}
        if most_cost is not None:
            typical = [word.ink for word in sampled(materials.words("train"), _TYPICAL)]
            costs = quantize(space.folder, typical, words, most_cost)
        if rest and len(words) < _LEAST_TO_CALIBRATE:
            shutil.copyfile(done.file(rest, CALIBRATION), space.folder / CALIBRATION)
        else:
            aligned = with_latin_as_foreign(materials.words("validation"))[len(words) : _MOST_TO_CALIBRATE]
            reader, numbers = WordReader(space.folder), _numbers(materials)
            calibration = calibrate(reader, words, most_spoiled, lines, numbers, aligned)
            if rest:  # The data may have no lines or no digits to fit those weights on.
                calibration = calibration.over(
                    Calibration.model_validate_json(done.file(rest, CALIBRATION).read_bytes())
                )
            (space.folder / CALIBRATION).write_text(calibration.model_dump_json(indent=1))
        return {"networks": networks, "int8_costs": costs, "context": context_errors(WordReader(space.folder), lines)}

    inputs = [
        *(networks[name] for name in sorted(networks)),
        speller,
        *filter(None, [rest]),
        *materials.references(*WORDS, "characters"),
    ]
    return done.run("bundle", 4, inputs, [most_spoiled, most_cost], work)
