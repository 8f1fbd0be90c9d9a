"""The image files that are kept with a page, and the pictures that are cut from them."""

from io import BytesIO
from typing import NamedTuple

from PIL import ExifTags, Image

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.picture import Picture

MEDIA_TYPES = {"jpg": "image/jpeg", "png": "image/png"}

_LOSSLESS_UP_TO = 4_000_000  # Pixels.
_THUMBNAIL = (320, 320)
_LARGEST_CROP = (1600, 160)
_CROP_MARGIN = 0.15  # As a share of the box's shorter side.


class PageImage(NamedTuple):
    """The files of a page's image."""

    suffix: str
    content: bytes
    thumbnail: bytes


def encoded(image: Image.Image, format: str, **options: int) -> bytes:
    """An image as the bytes of a file."""
    image.save(file := BytesIO(), format, **options)
    return file.getvalue()


def image_file(content: bytes, picture: Picture) -> tuple[str, bytes]:
    """The suffix and the bytes under which to keep a picture that came from the file `content`.

    A JPEG or PNG is kept as it came, unless its EXIF data turns it or says where it was taken.
    """
    suffix = {b"\xff\xd8\xff": "jpg", b"\x89PN": "png"}.get(content[:3])
    if suffix and not {ExifTags.Base.Orientation, ExifTags.Base.GPSInfo} & set(Image.open(BytesIO(content)).getexif()):
        return suffix, content
    image = picture.whole().image
    bare = Image.frombytes(image.mode, image.size, image.tobytes())
    if bare.width * bare.height <= _LOSSLESS_UP_TO:
        return "png", encoded(bare, "PNG", compress_level=3)
    return "jpg", encoded(bare, "JPEG", quality=92)


def _upright_jpeg(image: Image.Image, rotation: int, largest: tuple[int, int]) -> bytes:
    # Only quarter turns are undone. Turning by a few degrees of skew would add blank corners.
    turned = image.rotate(-90 * round(rotation / 90), expand=True)
    turned.thumbnail(largest)
    return encoded(turned, "JPEG", quality=80)


def thumbnail(picture: Picture, rotation: int) -> bytes:
    """A small upright JPEG of a page."""
    factor = max(max(picture.image.size) // (2 * max(_THUMBNAIL)), 1)
    return _upright_jpeg(picture.image.reduce(factor), rotation, _THUMBNAIL)


def crop(picture: Picture, box: Box, rotation: int) -> bytes:
    """An upright JPEG of what a box holds, with a little of its surroundings."""
    (width, height), margin = picture.image.size, round(_CROP_MARGIN * min(box[2] - box[0], box[3] - box[1]))
    left, top = min(max(box[0] - margin, 0), width - 1), min(max(box[1] - margin, 0), height - 1)
    right, bottom = max(min(box[2] + margin, width), left + 1), max(min(box[3] + margin, height), top + 1)
    return _upright_jpeg(picture.image.crop((left, top, right, bottom)), rotation, _LARGEST_CROP)
