"""Putting the networks and the speller together, and quantizing and calibrating them."""

import shutil
from pathlib import Path

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.fitting import calibrate, context_errors
from hastalipi.evaluation.seen import SEEN, load_seen, save_seen, word_hashes
from hastalipi.models.onnx_files import narrow_file
from hastalipi.reading.calibration import Calibration
from hastalipi.reading.loading import load_model
from hastalipi.reading.model import CALIBRATION
from hastalipi.script.letters import DIGITS
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.augmentation import Augmentation
from hastalipi.synthesis.numbers import Typecase, number_text
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.sampling import sampled
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.training.line_supply import line_label
from hastalipi.training.quantizing import quantize
from hastalipi.training.word_supply import with_latin_as_foreign
from hastalipi_tasks.adapt import READINGS
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.materials import PASTED, SELF_LABELLED, WORDS, WRITTEN, Materials
from hastalipi_tasks.plan import Plan, load_plan

_LEAST_TO_CALIBRATE = 300
_MOST_TO_CALIBRATE = 3000
_TYPICAL = 200  # Words that show the range of each layer.
_MOST_LINES, _NUMBERS = 500, 600
_RENDERED = 500
_CALIBRATED = {"sequence", "student", "detector", "recognizer", "speller"}


def _validation_words(materials: Materials) -> list[Specimen]:
    """Those that people cut out, if they are enough: a transcript may mend what its writer misspelt."""
    given = materials.given_words("validation")
    words = given if len(given) >= _LEAST_TO_CALIBRATE else materials.words("validation")
    return with_latin_as_foreign(words)[:_MOST_TO_CALIBRATE]


def _validation_lines(materials: Materials) -> list[Specimen]:
    lines = [line.run() for name in (WRITTEN, PASTED) for line in materials.lines("validation", name)]
    return [Specimen(line.ink, line_label(line.text)) for line in lines[:_MOST_LINES]]


def _numbers(materials: Materials) -> list[Specimen]:
    """Numbers in the validation writers' digits, if there are any."""
    digits = Typecase(each for each in materials.images("validation", "characters") if each.text in DIGITS)
    rng = np.random.default_rng(0)
    texts = [number_text(rng) for _ in range(_NUMBERS)]
    return [Specimen(written.ink, text) for text in texts if (written := digits.write(text, rng))]


def _self_labelled_pieces(materials: Materials) -> list[Specimen]:
    return [line.run(at, at + 1) for line in materials.lines("train", SELF_LABELLED) for at in range(len(line.pieces))]


def _rendered_words(folder: Path) -> list[Specimen]:
    """Augmented words in fonts, to check an 8-bit copy on where no real word has a label that can be trusted."""
    speller = load_model(folder).language_model
    vocabulary = speller.context.words or list(speller.lexicon.probabilities())
    synthesizer, rng = Synthesizer(dict.fromkeys(vocabulary, 1), installed_fonts(), []), np.random.default_rng(0)
    return [Augmentation()(synthesizer.rendered(rng), rng) for _ in range(_RENDERED)]


def _collect(planned: Plan, networks: dict[str, str], speller: str, adaptation: str, folder: Path) -> list[str]:
    """Copy the files together. A parent's network keeps its 8-bit copy or its lack of one; the others are returned."""
    done = steps()
    files = {f"{name}.onnx": network_file(reference) for name, reference in networks.items()}
    for reference in filter(None, [speller, adaptation]):
        files |= {name: done.file(reference, name) for name in done.record(reference).checksums if name != READINGS}
    inherited = {name: network_file(each) for name, each in planned.inherited.items() if name in networks}
    new = [name for name in networks if files[f"{name}.onnx"] != inherited.get(name)]
    copies = planned.inherited.get("copies") if planned.settings.most_int8_cost is not None else None
    for name in done.record(copies).checksums if copies else ():
        if copies and name.partition(".")[0] not in new:
            files[name] = done.file(copies, name)
    for name, path in files.items():
        shutil.copyfile(path, folder / name)
    narrow_file(folder / "detector.onnx")
    return new


def _calibrate(planned: Plan, materials: Materials, words: list[Specimen], lines: list[Specimen], folder: Path) -> None:
    """A parent's calibration stays if there are few validation words, or if all that it weighs was asked to stay."""
    rest = planned.inherited.get("rest")
    parents = Calibration.model_validate_json(steps().file(rest, CALIBRATION).read_bytes()) if rest else Calibration()
    is_unchanged = set(planned.settings.keep) >= _CALIBRATED
    if rest and (planned.tunes_only or is_unchanged or len(words) < _LEAST_TO_CALIBRATE):
        calibration = parents
    else:
        aligned = with_latin_as_foreign(materials.words("validation"))[len(words) : _MOST_TO_CALIBRATE]
        most_spoiled = planned.settings.speller.most_spoiled
        # The data may have no lines or no digits to fit those weights on.
        calibration = calibrate(load_model(folder), words, most_spoiled, lines, _numbers(materials), aligned).over(
            parents
        )
    (folder / CALIBRATION).write_text(calibration.model_dump_json(indent=1))


def make_bundle(plan: str, networks: dict[str, str | None], speller: str, adaptation: str = "") -> str:
    """Collect a bundle's files, give its new networks 8-bit copies, and calibrate it."""
    planned, done = load_plan(plan), steps()
    materials, rest = planned.materials(), planned.inherited.get("rest")
    present = {name: reference for name, reference in networks.items() if reference}
    most_spoiled, most_cost = planned.settings.speller.most_spoiled, planned.settings.most_int8_cost

    def work(space: Workspace) -> Summary:
        new, taught = _collect(planned, present, speller, adaptation, space.folder), materials.words("train")
        lines: list[Specimen] = []
        if adaptation:
            taught = taught + materials.words("validation") or materials.hand().wholes
            words = sampled(taught, _TYPICAL)
        elif planned.self_training:
            words = _rendered_words(space.folder)
        else:
            words, lines = _validation_words(materials), _validation_lines(materials)
        seen = set(word_hashes(word.text for word in taught))
        save_seen(seen | (load_seen(done.file(rest, SEEN)) if rest else set()), space.folder / SEEN)
        # One archive's scans are too much alike to show the range of each layer on other writing.
        varied = taught or sampled(_self_labelled_pieces(materials), _TYPICAL // 2) + words[: _TYPICAL // 2]
        typical = [word.ink for word in sampled(varied, _TYPICAL)]
        costs = {} if most_cost is None else quantize(space.folder, typical, words, most_cost, new)
        _calibrate(planned, materials, words, lines, space.folder)
        context = context_errors(load_model(space.folder), lines)
        return {"networks": present, "adaptation": adaptation, "int8_costs": costs, "context": context}

    inputs = [
        *(present[name] for name in sorted(present)),
        speller,
        *filter(None, [rest, planned.inherited.get("copies"), adaptation]),
        *materials.references(*WORDS, "characters"),
    ]
    return done.run("bundle", 10, inputs, [most_spoiled, most_cost], work)
