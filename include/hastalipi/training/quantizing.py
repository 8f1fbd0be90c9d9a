"""Giving a bundle 8-bit copies of its networks, where they read as well."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import for_reader, for_recognizer, like_sized
from hastalipi.models.quantized import save_quantized
from hastalipi.reading.engines import HybridEngine
from hastalipi.reading.results import Engine
from hastalipi.reading.text.words import QUANTIZED, Options, WordReader
from hastalipi.script import visible_text

log = logging.getLogger(__name__)

# The detector's copy would add more to a bundle's size than it is worth.
_ENGINES: dict[str, Engine] = {"sequence": "sequence", "student": "student", "recognizer": "hybrid"}


def _inputs(reader: WordReader, name: str, inks: Sequence[Ink]) -> list[Ink]:
    card = reader.network(name).card
    if name != "recognizer":
        return [for_reader(ink, card.size, card.needs_blur).pixels for ink in inks]
    hybrid = HybridEngine(reader.network("detector"), reader.network(name))
    crops = hybrid.crops(inks, [each.boxes for each in hybrid.detect(inks)])
    return crops or [for_recognizer(ink, card.size) for ink in inks]


def _errors(folder: Path, name: str, engine: Engine, words: Sequence[Specimen]) -> tuple[float, float]:
    """The CER of the view that a network is in, with the speller and without."""
    reader, options = WordReader(folder), Options(engine)
    view = reader.view("hybrid" if engine == "hybrid" else name)
    choices = reader.first_choices(view.look([word.ink for word in words], options.watch), options, "words")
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
        exact, copy = _errors(folder, name, engine, validation), folder / f"{name}{QUANTIZED}.onnx"
        batches = (batch for _, batch in like_sized(_inputs(WordReader(folder), name, typical), 16))
        save_quantized(folder / f"{name}.onnx", batches, copy)
        costs[name] = max(
            after - before for before, after in zip(exact, _errors(folder, name, engine, validation), strict=True)
        )
        log.info("In 8 bits, the %s network changes CER by %+.2f points", name, 100 * costs[name])
        if costs[name] > most_cost:
            copy.unlink()
    return costs
