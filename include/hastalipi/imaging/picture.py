"""One upright page, in grey or in colour."""

import math
import warnings
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps

from hastalipi.errors import ImageError
from hastalipi.imaging.ink import Gray
from hastalipi.imaging.jpeg import with_end_marker

MOST_PIXELS = 170_000_000
NO_PIXELS = Image.new("L", (1, 1))
"""The image of a `Picture` whose pixels are not needed."""

_FAR_BETTER = 2.5  # A colour channel is read in place of the brightness if it varies this many times more.
_LEVELS = np.arange(256.0)


class Original(NamedTuple):
    """The JPEG file of a picture that was decoded at a smaller size, and its upright size."""

    content: bytes
    size: tuple[int, int]


class Picture(NamedTuple):
    """One upright page."""

    image: Image.Image
    """In mode L or RGB."""
    number: int = 1
    dpi: float | None = None
    pixel_aspect: float = 1
    """A pixel's height over its width. A fax has about 2."""
    file: Path | bytes | None = None
    """Where the page came from, if that is a PDF."""
    original: Original | None = None

    @property
    def size(self) -> tuple[int, int]:
        """The page's width and height in its file, which `image` has too unless there is an `original`."""
        return self.original.size if self.original else self.image.size

    def whole(self) -> "Picture":
        """The picture with all its pixels."""
        return jpeg_picture(self.original.content, MOST_PIXELS) if self.original else self

    def gray(self) -> Gray:
        """The page's brightness, or one colour channel if the ink shows far better in that."""
        if self.image.mode == "L":
            return np.asarray(self.image)
        gray = np.asarray(self.image.convert("L"))
        if _FAR_BETTER * gray[:: len(gray) // 64 + 2, ::3].std() > 128:  # No channel could vary so much more.
            return gray
        small = (min(self.image.width, 256), min(self.image.height, 256))
        sample = self.image if self.image.size == small else self.image.resize(small, Image.Resampling.NEAREST)
        shares = np.array([*sample.histogram(), *sample.convert("L").histogram()]).reshape(4, 256) / math.prod(small)
        *colours, brightness = (shares @ _LEVELS**2 - (shares @ _LEVELS) ** 2).tolist()
        if max(colours) > _FAR_BETTER**2 * brightness:
            return np.asarray(self.image.getchannel(colours.index(max(colours))))
        return gray


def eight_bit(levels: NDArray[Any]) -> Gray:
    """Numbers of any type and range as bytes."""
    if levels.dtype == np.uint8:
        return levels
    scaled = np.nan_to_num(levels.astype(np.float32), posinf=0, neginf=0)
    scaled -= min(float(scaled.min()), 0)
    # The type does not give the range: floats come from 0 to 1 or to 255, and 12-bit scans in 16-bit files.
    top = next((top for top in (1, 255, 4095, 65535) if scaled.max() <= top), float(scaled.max()))
    return (scaled * (255 / top) + 0.5).astype(np.uint8)


def _opaque(image: Image.Image) -> Image.Image:
    image = image.convert("RGBA")
    alpha = np.asarray(image.getchannel("A"))
    shown = np.asarray(image.convert("L"))[alpha >= max(int(alpha.max()) // 2, 1)]
    typical = int(np.median(shown)) if shown.size else 0
    # A mostly opaque image is paper with its corners cut off. Any other is ink alone, and needs a contrasting ground.
    ground = typical if shown.size > alpha.size / 2 else 255 * (typical < 160)
    return Image.alpha_composite(Image.new("RGBA", image.size, (ground, ground, ground)), image).convert("RGB")


def _lies_on_its_side(image: Image.Image) -> bool:
    return image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8)


def _resolution(image: Image.Image) -> tuple[float, float]:
    """The dots per inch across the upright image, and the aspect of its pixels. Absurd ones are taken for square."""
    given = next(
        (image.info[key] for key in ("dpi", "resolution", "aspect", "jfif_density") if key in image.info), (0, 0)
    )
    across, down = map(float, given[::-1] if _lies_on_its_side(image) else given)
    aspect = across / down if across > 0 and down > 0 else 1
    return across if "dpi" in image.info else 0, aspect if 1.05 < max(aspect, 1 / aspect) < 4.5 else 1


def _check_size(image: Image.Image) -> None:
    if not 0 < image.width * image.height <= MOST_PIXELS:
        raise ImageError(f"it has {image.width} × {image.height} pixels; the limit is 1 to {MOST_PIXELS:,}")


def picture_of(image: Image.Image, number: int = 1) -> Picture:
    """An image of any mode and orientation as a picture."""
    _check_size(image)
    dpi, aspect = _resolution(image)
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        image = Image.fromarray(eight_bit(np.asarray(image)))
    elif image.has_transparency_data:
        image = _opaque(image)
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.mode not in ("L", "RGB"):
        image = image.convert("L" if image.mode == "1" else "RGB")
    return Picture(image, number, dpi if dpi >= 50 else None, aspect)


def jpeg_picture(content: bytes, enough_pixels: int) -> Picture:
    """A JPEG can be decoded at a half, a quarter or an eighth of its sides, in a part of the time."""
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image = Image.open(BytesIO(with_end_marker(content, MOST_PIXELS)), formats=["JPEG"])
    _check_size(image)
    (width, height), factor = image.size, math.isqrt(image.width * image.height // enough_pixels)
    if factor > 1:
        image.draft(None, (max(width // factor, 1), max(height // factor, 1)))
    if image.size == (width, height):
        return picture_of(image)
    upright = (height, width) if _lies_on_its_side(image) else (width, height)
    return picture_of(image)._replace(original=Original(content, upright))
