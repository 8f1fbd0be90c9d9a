"""JPEG files that lack their end marker, as some cameras and messengers leave them."""

from io import BytesIO

from PIL import Image

from hastalipi.errors import ImageError

_SCAN, _END = b"\xff\xda", b"\xff\xd9"
_PROGRESSIVE_SCANS = 6  # The fewest that a whole progressive JPEG has, as libjpeg writes it.


def with_end_marker(content: bytes, most_pixels: int) -> bytes:
    """The file with its end marker. Raises `ImageError` if a part of its picture is missing too."""
    if _END in content[content.rfind(_SCAN) :]:
        return content
    # A decoder makes up whatever is missing before a marker. If nothing is, it makes no difference what is put there.
    ended, filled = (content.removesuffix(b"\xff") + filling + _END for filling in (b"", b"\x5a\xa5\x3c" * 64))
    first, second = (Image.open(BytesIO(each), formats=["JPEG"]) for each in (ended, filled))
    if first.width * first.height > most_pixels:
        return ended  # It is about to be refused for its size.
    lacks_scans = first.info.get("progressive") and content.count(_SCAN) < _PROGRESSIVE_SCANS
    if lacks_scans or first.tobytes() != second.tobytes():
        raise ImageError("the image is damaged (a part of the JPEG is missing)")
    return ended
