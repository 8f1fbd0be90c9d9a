"""The forgetting check: telling, without anybody else's handwriting, whether a model has lost its other hands."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.gate import Drift
from hastalipi.evaluation.scores import text_scores
from hastalipi.files import file_checksum
from hastalipi.imaging.ink import trimmed
from hastalipi.reading.loading import load_model
from hastalipi.reading.networks.network import Network
from hastalipi.reading.recognition import CRNNRecognizer
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.registry.ancestry import LINE_READER, Ancestor, unadapted_ancestor
from hastalipi.registry.registry import Registry
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import noisy, other_pen, with_gap
from hastalipi.synthesis.rendered import Renderer, installed_fonts

_COUNT = 2000  # The growth in errors is then known to about 2.5%. A harmless adaptation may add 24%, and 30% fail.
_STRENGTH = 1.8


def synthetic_words(vocabulary: Sequence[str]) -> list[Specimen]:
    """Words in fonts, distorted until they are about as hard to read as an unknown hand. Adaptation never sees any."""
    renderer, rng, words = Renderer(installed_fonts()), np.random.default_rng(0), []
    for at in rng.integers(len(vocabulary), size=_COUNT).tolist():
        if word := renderer.render(vocabulary[at], rng):
            ink = distorted(Specimen(word.ink, ""), rng, _STRENGTH).ink
            words.append(
                Specimen(noisy(with_gap(other_pen(np.ascontiguousarray(trimmed(ink)), rng), rng), rng), word.text)
            )
    return words


def best_paths(network: Path, words: Sequence[Specimen]) -> list[str]:
    """What a line reader reads in some words by greedy decoding, with no language model."""
    recognitions = CRNNRecognizer(Network(network)).recognize_words([word.ink for word in words], Stopwatch())
    return [each.lattice.text() for each in recognitions]


def drift(parent: Path, child: Path, words: Sequence[Specimen]) -> Drift:
    """How differently two line readers read some words, with no language model."""
    labels, before, after = [word.text for word in words], best_paths(parent, words), best_paths(child, words)
    return Drift(text_scores(labels, before).cer, text_scores(labels, after).cer, text_scores(before, after).cer)


def forgetting(folder: Path, parent: Ancestor, registry: Registry) -> dict[str, Drift]:
    """The drift of a bundle's line reader, under the name of the ancestor that it is measured against.

    That is its first ancestor that was not adapted, so that the small losses of many adaptations cannot add up. The
    result is empty if the line reader is still the ancestor's.
    """
    ancestor = unadapted_ancestor(parent, registry)
    if file_checksum(ancestor.line_reader) == file_checksum(folder / LINE_READER):
        return {}
    language = load_model(folder).language_model
    words = synthetic_words(language.context.words or list(language.lexicon.probabilities()))
    return {ancestor.name: drift(ancestor.line_reader, folder / LINE_READER, words)}
