"""The output of a recognizer."""

from dataclasses import dataclass

from hastalipi.imaging.boxes import Boxes
from hastalipi.imaging.ink import Ink
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.recognition.grapheme_boxes import aligned_boxes
from hastalipi.script import split_graphemes


@dataclass(frozen=True)
class Recognition:
    """What one recognizer made of the ink of one word or line."""

    ink: Ink
    lattice: Lattice
    locator: Lattice
    """The lattice whose frames lie evenly over the columns `span`."""
    span: tuple[float, float]
    detected: Boxes | None = None
    """The boxes of the graphemes, if the recognizer detected them."""

    @property
    def frame_width(self) -> float:
        """The columns of `ink` that each of the locator's frames covers."""
        return (self.span[1] - self.span[0]) / len(self.locator.frames)

    def boxes(self, text: str) -> Boxes | None:
        """Where each grapheme of a text is: the detector's boxes if they are as many, or else an alignment's."""
        if self.detected is not None and len(self.detected) == len(split_graphemes(text)):
            return self.detected
        return aligned_boxes(self.ink, self.locator, self.span, text)
