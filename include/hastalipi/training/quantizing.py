"""Giving a bundle 8-bit copies of its networks, where they read as well."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import for_reader, for_recognizer, like_sized
from hastalipi.models.quantized import save_quantized
from hastalipi.reading.loading import load_model, make_pipeline
from hastalipi.reading.model import QUANTIZED, Model
from hastalipi.reading.options import Options
from hastalipi.reading.recognition import HybridRecognizer
from hastalipi.reading.results import Engine
from hastalipi.script import visible_text

log = logging.getLogger(__name__)

# The detector's copy would add more to a bundle's size than it is worth.
_ENGINES: dict[str, Engine] = {"sequence": "sequence", "student": "student", "recognizer": "hybrid"}


def _inputs(model: Model, name: str, inks: Sequence[Ink]) -> list[Ink]:
    card = model.network(name).card
    if name != "recognizer":
        return [for_reader(ink, card.size, card.needs_blur).pixels for ink in inks]
    hybrid = HybridRecognizer(model.network("detector"), model.network(name))
    crops = hybrid.crops(inks, [each.boxes for each in hybrid.detect(inks)])
    return crops or [for_recognizer(ink, card.size) for ink in inks]


def _errors(folder: Path, engine: Engine, words: Sequence[Specimen]) -> tuple[float, float]:
    """The CER of the engine that a network is in, after its first pass, with the speller and without."""
    model, options = load_model(folder), Options(engine)
    recognitions = model.word_recognizer(engine).recognize_words([word.ink for word in words], options.watch)
    choices = make_pipeline(model, options).decoder.first_pass(recognitions, "words")
    labels = [visible_text(word.text) for word in words]
    spelled = text_scores(labels, [visible_text(choice.text) for choice in choices])
    return spelled.cer, text_scores(labels, [visible_text(choice.raw) for choice in choices]).cer


def quantize(
    folder: Path,
    typical: Sequence[Ink],
    validation: Sequence[Specimen],
    most_cost: float,
    names: Collection[str] | None = None,
) -> dict[str, float]:
    """Add the copies that raise their engine's CER by at most `most_cost`, of all networks or of those in `names`.

    Returns what each was found to cost.
    """
    costs = {}
    for name, engine in _ENGINES.items():
        if not (folder / f"{name}.onnx").exists() or (names is not None and name not in names):
            continue
        exact, copy = _errors(folder, engine, validation), folder / f"{name}{QUANTIZED}.onnx"
        batches = (batch for _, batch in like_sized(_inputs(load_model(folder), name, typical), 16))
        save_quantized(folder / f"{name}.onnx", batches, copy)
        costs[name] = max(
            after - before for before, after in zip(exact, _errors(folder, engine, validation), strict=True)
        )
        log.info("In 8 bits, the %s network changes CER by %+.2f points", name, 100 * costs[name])
        if costs[name] > most_cost:
            copy.unlink()
    return costs
