"""Models of bundle formats 1 and 2, which read as they did when they were released.

Format 1 has a CRNN that never learnt lines, and no bigrams. Format 2 has a second CRNN for cut-out words.
"""

from functools import cached_property
from pathlib import Path

from hastalipi.compat.format_1 import Format1Pipeline, WordStudentPipeline
from hastalipi.reading.language.bigrams import BigramModel
from hastalipi.reading.language.language_model import NGRAMS, LanguageModel
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.pipeline import Pipeline
from hastalipi.reading.recognition import CRNNRecognizer, HybridRecognizer

WORD_READER = "word_reader"
"""The network with which a bundle of format 2 reads cut-out words."""


class Speller(LanguageModel):
    """A language model that may lack bigrams. If it does, it also leaves numbers as they were recognized."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._has_bigrams = (folder / NGRAMS).exists()

    @cached_property
    def bigrams(self) -> BigramModel:
        """The bundle's bigrams, or else a model that prefers no pair to another."""
        return super().bigrams if self._has_bigrams else BigramModel.of([], 0)

    @property
    def ngrams(self) -> BigramModel | None:
        """The bundle's bigrams, if it has any."""
        return self.bigrams if self._has_bigrams else None

    def weighs_number(self, text: str) -> bool:
        """Whether a text is scored with the prior of a number."""
        return self._has_bigrams and super().weighs_number(text)


class OldModel(Model):
    """A model that may have a word reader, and may lack bigrams."""

    language_model_class = Speller

    def word_recognizer(self, name: str) -> CRNNRecognizer | HybridRecognizer:
        """The word reader takes the place of the line reader."""
        return super().word_recognizer(WORD_READER if name == "sequence" and self.has(WORD_READER) else name)


def learnt_lines(model: Model, network: str) -> bool:
    """Whether a model has a CRNN of this name that reads whole lines."""
    return model.has(network) and model.fastest(network).card.reads_lines


def old_model(folder: Path) -> Model | None:
    """The model in a folder if it is of an earlier format, and otherwise None."""
    is_old = (folder / f"{WORD_READER}.onnx").exists() or not (folder / NGRAMS).exists()
    return OldModel(folder) if is_old else None


def old_pipeline(model: Model, options: Options) -> Pipeline | None:
    """The pipeline for a model whose CRNN never learnt lines, and otherwise None."""
    if not learnt_lines(model, "sequence"):
        return Format1Pipeline(model, options)
    if options.engine == "student" and not learnt_lines(model, "student"):
        return WordStudentPipeline(model, options)
    return None
