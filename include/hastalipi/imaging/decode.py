"""Turning whatever people have into upright grey pages."""

import math
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from hastalipi.errors import ImageError
from hastalipi.imaging.ink import Gray
from hastalipi.imaging.jpeg import with_end_marker

Source = str | os.PathLike[str] | bytes | NDArray[Any] | Image.Image

MOST_PIXELS = 170_000_000
MOST_PAGES = 5000
PDF_DPI = 200
IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".png", ".webp", ".bmp", ".gif", ".tif", ".tiff", ".heic", ".heif", ".pgm", ".ppm"}
    | {".avif", ".jp2", ".j2k", ".jpx", ".jpf"}
)

_FORMATS = ["JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000"]
_LONGEST_PDF_SIDE = 5000  # Some scanners declare one point for each pixel, which would make a page enormous.
_FAR_BETTER = 2.5  # How many times more than the brightness a channel must vary.
_LEVELS = np.arange(256.0)
_PDFIUM = threading.Lock()  # PDFium is not thread-safe, even across documents.


@dataclass(frozen=True)
class OnePage:
    """A path, of whose pages only one is to be read."""

    path: Path
    number: int

    def __fspath__(self) -> str:
        return str(self.path)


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


def _eight_bit(levels: NDArray[Any]) -> Gray:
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
    # Mostly opaque, it is paper with its corners cut off. Otherwise it is ink alone, which needs a contrasting ground.
    ground = typical if shown.size > alpha.size / 2 else 255 * (typical < 160)
    return Image.alpha_composite(Image.new("RGBA", image.size, (ground, ground, ground)), image).convert("RGB")


def _resolution(image: Image.Image) -> tuple[float, float]:
    """The dots per inch across the upright image, and the aspect of its pixels. Absurd ones are taken for square."""
    given = next(
        (image.info[key] for key in ("dpi", "resolution", "aspect", "jfif_density") if key in image.info), (0, 0)
    )
    across, down = map(float, given[::-1] if image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8) else given)
    aspect = across / down if across > 0 and down > 0 else 1
    return across if "dpi" in image.info else 0, aspect if 1.05 < max(aspect, 1 / aspect) < 4.5 else 1


def _picture(image: Image.Image, number: int = 1) -> Picture:
    if not 0 < image.width * image.height <= MOST_PIXELS:
        raise ImageError(f"it has {image.width} × {image.height} pixels; the limit is 1 to {MOST_PIXELS:,}")
    dpi, aspect = _resolution(image)
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        image = Image.fromarray(_eight_bit(np.asarray(image)))
    elif image.has_transparency_data:
        image = _opaque(image)
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.mode not in ("L", "RGB"):
        image = image.convert("L" if image.mode == "1" else "RGB")
    return Picture(image, number, dpi if dpi >= 50 else None, aspect)


def _check_pages(count: int) -> None:
    if count > MOST_PAGES:
        raise ImageError(f"it has {count:,} pages; the limit is {MOST_PAGES:,}")


def _pdf_pictures(file: BinaryIO, source: Path | bytes, only: int) -> Iterator[Picture]:
    import pypdfium2

    number, count = max(only - 1, 0), only or 1
    try:
        while number < (only or count):
            # An open document keeps every image that it has decoded, so each page gets a new one.
            with _PDFIUM, pypdfium2.PdfDocument(file) as document:
                _check_pages(count := len(document))
                page = document[number]
                scale = min(PDF_DPI / 72, _LONGEST_PDF_SIDE / max(page.get_size()))
                bitmap = page.render(scale=scale)
                image = bitmap.to_pil().convert("RGB")
                bitmap.close()
            number += 1
            yield Picture(image, number, 72 * scale, file=source)
    except pypdfium2.PdfiumError as error:
        raise ImageError("the PDF needs a password" if "password" in str(error) else "the PDF is damaged") from error


def pdf_texts(file: Path | bytes) -> list[str]:
    """The text that each page of a readable PDF has already."""
    import pypdfium2

    with _PDFIUM, pypdfium2.PdfDocument(file) as document:
        return [page.get_textpage().get_text_range() for page in document]


def _file_pictures(file: BinaryIO, source: Path | bytes, only: int = 0) -> Iterator[Picture]:
    start = file.read(1024)
    file.seek(0)
    if not start:
        raise ImageError("it is empty")
    if start.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"%PDF-"):
        yield from _pdf_pictures(file, source, only)
        return
    formats = _FORMATS
    if start[4:8] == b"ftyp" and re.search(b"avi[fs]", start[8 : int.from_bytes(start[:4])]):
        formats = ["AVIF"]
    elif start[4:8] == b"ftyp":
        import pillow_heif

        pillow_heif.register_heif_opener()
        formats = ["HEIF"]
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image = Image.open(
            BytesIO(with_end_marker(file.read(), MOST_PIXELS)) if start.startswith(b"\xff\xd8\xff") else file,
            formats=formats,
        )
    # Further frames of other formats are previews, depth maps or animation.
    _check_pages(count := getattr(image, "n_frames", 1) if image.format == "TIFF" else 1)
    for index in [only - 1] if only else range(count):
        if index:
            image.seek(index)
        yield _picture(image, index + 1)


def _array_picture(array: NDArray[Any]) -> Picture:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if (
        not array.size
        or array.dtype.kind not in "buif"
        or array.shape[2:] not in ((), (2,), (3,), (4,))
        or array.ndim < 2
    ):
        raise ImageError(f"an array of {array.dtype} and shape {array.shape} is not height × width (× 3 or 4) numbers")
    return _picture(Image.fromarray(_eight_bit(array)))


def pictures(source: Source) -> Iterator[Picture]:
    """The pages of a path, a file's bytes, an array or a PIL image, one at a time. The content tells the format.

    The message of an `ImageError` gives the cause alone; the caller knows what to call the source.
    """
    try:
        if isinstance(source, Image.Image):
            yield _picture(source)
        elif isinstance(source, np.ndarray):
            yield _array_picture(source)
        elif isinstance(source, bytes | bytearray | memoryview):
            yield from _file_pictures(BytesIO(source), bytes(source))
        elif isinstance(source, str | os.PathLike):
            with Path(source).open("rb") as file:
                only = source.number if isinstance(source, OnePage) else 0
                yield from _file_pictures(file, Path(source), only) if file.seekable() else pictures(file.read())
        else:
            raise ImageError(f"a {type(source).__name__} is not a path, bytes, an array or a PIL image")
    except UnidentifiedImageError as error:
        raise ImageError("it is not a JPEG, PNG, WebP, BMP, GIF, HEIC, AVIF, JPEG 2000, TIFF or PDF file") from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"it has more than the limit of {MOST_PIXELS:,} pixels") from error
    except (OSError, ValueError, SyntaxError, EOFError, TypeError, RuntimeError) as error:
        cause = getattr(error, "strerror", None)
        raise ImageError(cause.lower() if cause else f"the image is damaged ({str(error).strip()})") from error


def extent(path: Path) -> tuple[int, int]:
    """From its header, a file's pages and the pixels of its first. One that does not tell counts as one large page."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # Decoding it will say what is wrong.
        if path.is_file() and path.suffix.lower() == ".pdf":
            import pypdfium2

            with _PDFIUM, pypdfium2.PdfDocument(path) as document:
                return len(document) if 0 < len(document) <= MOST_PAGES else 1, MOST_PIXELS
        elif path.is_file():
            with Image.open(path, formats=_FORMATS) as image:
                count = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
                return count if count <= MOST_PAGES else 1, image.width * image.height
    return 1, MOST_PIXELS


def first_picture(source: Source) -> Picture:
    """The first page of a source."""
    return next(pictures(source))


def visible_files(folder: Path) -> list[Path]:
    """The files in and below a folder in natural order (2 before 10), less the hidden ones that desktops leave."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        found += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))
