"""A page's corrections in format 1, which is how the routes and the classes of the first releases still give them."""

from datetime import UTC, datetime

from pydantic import BaseModel, Field

from hastalipi.collection.geometry import same_place, upright_bounds
from hastalipi.collection.records import ID
from hastalipi.imaging.outlines import Outline

FORMAT = 1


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

    def line_at(self, outline: Outline) -> CorrectedLine | None:
        """The corrected line that another outline is around, if any."""
        same = (line for line in self.lines if same_place(line.outline, outline, self.rotation))
        return next(same, None)

    def over(self, earlier: "CorrectedPage | None") -> "CorrectedPage":
        """These lines, and the earlier ones in other places. A line without text only takes an earlier one away."""
        others = [line for line in (earlier.lines if earlier else ()) if not self.line_at(line.outline)]
        lines = [*others, *(line for line in self.lines if line.text)]
        from_the_top = sorted(lines, key=lambda line: sum(upright_bounds(line.outline, self.rotation)[1::2]))
        return self.model_copy(update={"lines": tuple(from_the_top)})
