"""What each ONNX file says about itself, in its metadata. It is enough to feed the network or to rebuild it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from hastalipi.script import Alphabet, split_parts

METADATA_KEY = "hastalipi"


class NetworkCard(BaseModel, frozen=True):
    """A network's design, input size and classes."""

    architecture: str
    size: int
    """The height of its input, or the side of a square one."""
    classes: dict[str, tuple[str, ...]] = {}
    """The names of each head's classes."""
    reads_lines: bool = False
    """Whether a line reader has learnt whole lines, and so finds spaces and punctuation itself."""
    reads_sharp: bool = False
    """Whether a line reader has learnt from undistorted samples too. Those of bundle format 2 have not."""

    @property
    def needs_blur(self) -> bool:
        """Whether its input must be blurred, as all that it learnt from was."""
        return self.reads_lines and not self.reads_sharp

    @property
    def alphabet(self) -> Alphabet:
        """A line reader's alphabet."""
        return Alphabet(self.classes["tokens"])

    def class_numbers(self, texts: Sequence[str]) -> NDArray[np.int64]:
        """For a classifier, each text's class in each head, or -1. One head names a text whole, three its parts."""
        numbers = [{name: number for number, name in enumerate(names)} for names in self.classes.values()]
        names = ([text] if len(numbers) == 1 else split_parts(text) for text in texts)
        return np.array(
            [[head.get(name, -1) for head, name in zip(numbers, row, strict=True)] for row in names], np.int64
        )
