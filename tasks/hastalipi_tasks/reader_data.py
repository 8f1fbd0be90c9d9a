"""What the line reader and the student train on, and what they are validated on."""

import json
from dataclasses import replace

import numpy as np

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes
from hastalipi.reading.networks.network import Network
from hastalipi.script.letters import DIGITS
from hastalipi.settings.training import SequenceSettings
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.form_lines import FormLines
from hastalipi.synthesis.numbers import Typecase
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.sampling import mixed, sampled
from hastalipi.synthesis.sentences import Sentences
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.training.box_labelling import aligned
from hastalipi.training.line_supply import LineSupply
from hastalipi.training.word_supply import WordSupply, with_latin_as_foreign
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.materials import PASTED, WORDS, WRITTEN, Materials, stored
from hastalipi_tasks.versions import STEP_VERSIONS

COMPOSED = "composed numbers"

_MOST_WORDS, _MOST_LINES = 1200, 250  # Of each validation set.
_COMPOSED_LINES = 400
_CUTS = "cuts.json"


def input_sets(materials: Materials) -> list[str]:
    """The references of all that `training_lines` and `validation_sets` read."""
    foreign = [info.reference for info in materials.snapshot.foreign().values()]
    return [*materials.references(*WORDS, *ISOLATED_KINDS, "fonts", "corpus"), *foreign]


def _cut_into_graphemes(materials: Materials, words: list[Specimen], aligner: str) -> list[Specimen]:
    """The training words with the grapheme boxes of a forced alignment. It is a step, since every run needs it."""

    def work(space: Workspace) -> Summary:
        found = aligned(Network(network_file(aligner)), words)
        boxes = [None if word.boxes is None else word.boxes.tolist() for word in found]
        (space.folder / _CUTS).write_text(json.dumps(boxes))
        return {"words": len(words), "cut": sum(each is not None for each in boxes)}

    inputs = [aligner, *materials.references(*WORDS)]
    cuts = steps().run("word-cuts", STEP_VERSIONS["word-cuts"], inputs, None, work, label="cut words into graphemes")
    boxes = json.loads(steps().file(cuts, _CUTS).read_bytes())
    return [replace(word, boxes=as_boxes(own)) for word, own in zip(words, boxes, strict=True) if own]


def training_lines(
    materials: Materials, vocabulary: str, settings: SequenceSettings, aligner: str | None
) -> LineSupply:
    """Real and synthetic lines. With a trained reader as `aligner`, new words are also stitched from real ones."""
    real = with_latin_as_foreign(materials.words("train"))
    needs_pieces = settings.schedule.epochs and (
        settings.mix.spliced or settings.mix.stitched or settings.lines.stitched
    )
    boxed = _cut_into_graphemes(materials, real, aligner) if aligner and needs_pieces else []
    synthesizer = materials.synthesizer(vocabulary)
    words = WordSupply(real, synthesizer, settings.mix, boxed)
    return LineSupply(words, synthesizer, materials.line_sources(), settings.lines)


def _composed_numbers(materials: Materials) -> list[Specimen]:
    """Sums, numbers and digit boxes in the validation writers' digits, since no set of real writing has enough."""
    characters = materials.images("validation", "characters")
    digits = Typecase(each for each in characters if each.text in DIGITS)
    if len(digits.characters) < len(DIGITS):
        return []
    synthesizer = Synthesizer(dict.fromkeys(DIGITS, 1), installed_fonts(), characters)
    sentences = Sentences([], synthesizer, digits, synthesizer.rendered)
    boxes = FormLines(synthesizer, sentences, digits, sentences.number).digit_boxes
    draw, rng = mixed((2, sentences.arithmetic), (1, sentences.number), (1, boxes)), np.random.default_rng(0)
    return [draw(rng) for _ in range(_COMPOSED_LINES)]


def validation_sets(materials: Materials, settings: SequenceSettings) -> dict[str, list[Specimen]]:
    """The validation words and lines of each set, by its name. Self-labelled lines are never among them."""
    lines = [line for name in (WRITTEN, PASTED) for line in materials.lines("validation", name)]
    sets = {}
    for name, info in materials.snapshot.named(*WORDS, "lines").items():
        words = stored(info.reference).images("validation") if info.kind == "words" else []
        sets[name] = sampled(with_latin_as_foreign([word for word in words if word.text]), _MOST_WORDS)
        sets[name] += sampled([line.run() for line in lines if line.source == name], _MOST_LINES)
    if not any(sets.values()):
        sets = {"words": sampled(with_latin_as_foreign(materials.words("validation")), _MOST_WORDS)}
    if settings.lines.arithmetic or settings.lines.forms:
        sets[COMPOSED] = _composed_numbers(materials)
    return {name: samples for name, samples in sets.items() if samples}
