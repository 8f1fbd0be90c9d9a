"""The stored form of a page's corrections, and how later ones change it."""

import math
from datetime import UTC, datetime

from pydantic import BaseModel, Field

from hastalipi.imaging.boxes import Boxes, as_boxes, iou
from hastalipi.imaging.outlines import Outline, bounds

FORMAT = 1
ID = "[0-9a-f]{20}"

_SAME_LINE = 0.7  # The overlap from which two boxes are of one line, perhaps as two models found it.


class CorrectedLine(BaseModel, frozen=True):
    """What a line says, and where it is in the pixels of the upright image."""

    text: str
    outline: tuple[tuple[int, int], ...]


class CorrectedPage(BaseModel, frozen=True):
    """A page's corrected lines. Its other lines are not known."""

    format: int = FORMAT
    id: str = Field(pattern=f"^{ID}$")
    image: str = Field(pattern=rf"^{ID}\.(jpg|png)$")
    """The name of its image file."""
    width: int
    height: int
    rotation: int = 0
    """The degrees by which to turn the image clockwise."""
    saved: datetime = Field(default_factory=lambda: datetime.now(UTC))
    lines: tuple[CorrectedLine, ...] = ()

    def _level(self, outline: Outline) -> Boxes:
        """The box around an outline once the page is turned. Upright, the boxes of slanting lines would overlap."""
        cos, sin = math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))
        return as_boxes(bounds([(x * cos - y * sin, x * sin + y * cos) for x, y in outline]))

    def line_at(self, outline: Outline) -> CorrectedLine | None:
        """The corrected line that another outline is around, if any."""
        same = (line for line in self.lines if iou(self._level(line.outline), self._level(outline)) > _SAME_LINE)
        return next(same, None)

    def over(self, earlier: "CorrectedPage | None") -> "CorrectedPage":
        """These lines, and the earlier ones in other places. A line without text only takes an earlier one away."""
        others = [line for line in (earlier.lines if earlier else ()) if not self.line_at(line.outline)]
        lines = [*others, *(line for line in self.lines if line.text)]
        from_the_top = sorted(lines, key=lambda line: self._level(line.outline)[0, 1::2].sum())
        return self.model_copy(update={"lines": tuple(from_the_top)})
