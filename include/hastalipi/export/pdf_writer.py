"""Writing a PDF: each page's picture, under its text in invisible letters.

A shaped Bangla glyph often stands for several code points in another order, which is why text copied from PDFs is so
often garbled. Here the invisible font is Type 3 and has one blank glyph for each code point, in logical order. The
file is written as it goes, so memory does not grow with its pages.
"""

import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO

from hastalipi.export.geometry import quarter_turns
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Line, Page

_ASSUMED_DPI = 200
_LONGEST_JPEG_SIDE = 65500
_CATALOG, _PAGES, _BLANK_GLYPH = 1, 2, 3


class _File:
    """Numbers objects, and remembers where each starts."""

    def __init__(self) -> None:
        self.offsets: dict[int, int] = {}
        self.length = 0
        self._last = _BLANK_GLYPH

    def number(self) -> int:
        self._last += 1
        return self._last

    def raw(self, content: bytes) -> bytes:
        self.length += len(content)
        return content

    def object(self, number: int, entries: str, stream: bytes | None = None) -> bytes:
        self.offsets[number] = self.length
        if stream is None:
            return self.raw(f"{number} 0 obj\n<< {entries} >>\nendobj\n".encode())
        start = f"{number} 0 obj\n<< {entries} /Length {len(stream)} >>\nstream\n".encode()
        return self.raw(start + stream + b"\nendstream\nendobj\n")


def _to_unicode(codes: dict[str, int]) -> bytes:
    ranges = [
        f"1 beginbfchar <{code:02X}> <{character.encode('utf-16-be').hex()}> endbfchar"
        for character, code in codes.items()
    ]
    return "\n".join(
        [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def 1 begincodespacerange <00> <FF> endcodespacerange",
            *ranges,
            "endcmap CMapName currentdict /CMap defineresource pop end end",
        ]
    ).encode()


def _font(codes: dict[str, int], to_unicode: int) -> str:
    last = max(codes.values())
    return (
        "/Type /Font /Subtype /Type3 /FontBBox [0 -200 500 800] /FontMatrix [0.001 0 0 0.001 0 0] "
        f"/CharProcs << /blank {_BLANK_GLYPH} 0 R >> /Encoding << /Differences [0 {'/blank ' * (last + 1)}] >> "
        f"/FirstChar 0 /LastChar {last} /Widths [{'500 ' * (last + 1)}] /ToUnicode {to_unicode} 0 R"
    )


def _upright(box: Box, page: Page, quarters: int) -> Box:
    """A box as it lies once the page is turned clockwise by so many quarters."""
    width, height = page.width, page.height
    for _ in range(quarters):
        box, width, height = (height - box[3], box[0], height - box[1], box[2]), height, width
    return box


def _line(line: Line, page: Page, codes: dict[str, int]) -> Iterator[str]:
    """The operators that set one line in its own direction, in the picture's pixels."""
    width, height, quarters = page.width, page.height, quarter_turns(line, page.rotation)
    turns = ("1 0 0 1 0 0", f"0 1 -1 0 {width} 0", f"-1 0 0 -1 {width} {height}", f"0 -1 1 0 0 {height}")
    yield f"q {turns[quarters]} cm BT 3 Tr /Text 1 Tf"
    boxes = [_upright(word.box, page, quarters) for word in line.words]
    # All words of a line share a baseline and a size, or viewers would take them for separate lines.
    middle = sum(box[1] + box[3] for box in boxes) / (2 * len(boxes))
    size = 0.8 * sum(box[3] - box[1] for box in boxes) / len(boxes)
    baseline, start = (width if quarters % 2 else height) - middle - 0.3 * size, float(boxes[0][0])
    for word, box, following in zip(line.words, boxes, [*boxes[1:], None], strict=True):
        # Viewers also take too narrow a gap for no gap, and too wide a gap for the end of a column.
        gap = min(max(following[0] - box[2], 0.3 * size), 0.6 * size) if following else 0
        end = max(following[0] - gap if following else box[2], start + 0.15 * size * len(word.text))
        for text, left, right in [(word.text, start, end), (" ", end, end + gap)][: 1 + bool(following)]:
            shown = bytes(codes.get(character, 32) for character in text).hex()
            matrix = (2 * (right - left) / len(text), 0, 0, size, left, baseline)
            yield " ".join(f"{value:.3f}" for value in matrix) + f" Tm <{shown}> Tj"
        start = end + gap
    yield "ET Q"


def _image(picture: Picture) -> tuple[str, bytes]:
    """A picture with all its pixels. One of black and white alone stays so; any other becomes a JPEG."""
    shown, encoded = picture.image, BytesIO()
    if shown.mode == "L" and not any(shown.histogram()[1:-1]):
        described = "/ColorSpace /DeviceGray /BitsPerComponent 1 /Filter /FlateDecode"
        encoded.write(zlib.compress(shown.convert("1").tobytes()))
    else:
        (shown := shown.copy()).thumbnail((_LONGEST_JPEG_SIDE, _LONGEST_JPEG_SIDE))
        shown.save(encoded, "JPEG", quality=90)
        described = (
            f"/ColorSpace /Device{'Gray' if shown.mode == 'L' else 'RGB'} /BitsPerComponent 8 /Filter /DCTDecode"
        )
    return f"/Type /XObject /Subtype /Image /Width {shown.width} /Height {shown.height} {described}", encoded.getvalue()


def _page(file: _File, number: int, page: Page, picture: Picture, with_picture: bool) -> Iterator[bytes]:
    font, to_unicode, content = (file.number() for _ in range(3))
    characters = {character for word in page.words for character in word.text} - {" "}
    codes = {" ": 32} | dict(zip(sorted(characters), range(33, 256), strict=False))
    across, quarters = 72 / (picture.dpi or _ASSUMED_DPI), round(page.rotation / 90) % 4
    down, entries = across * picture.pixel_aspect, f"/Resources << /Font << /Text {font} 0 R >> >>"
    operators = [f"{across:.6f} 0 0 {down:.6f} 0 0 cm"]
    if with_picture:
        yield file.object(image := file.number(), *_image(picture))
        operators.append(f"q {page.width} 0 0 {page.height} 0 0 cm /Picture Do Q")
        entries = f"/Rotate {90 * quarters} {entries.removesuffix('>>')}/XObject << /Picture {image} 0 R >> >>"
    yield file.object(to_unicode, "", _to_unicode(codes))
    yield file.object(font, _font(codes, to_unicode))
    operators += [operator for line in page.lines for operator in _line(line, page, codes)]
    stream = zlib.compress("\n".join(operators).encode())
    yield file.object(content, "/Filter /FlateDecode", stream)
    size = f"{page.width * across:.3f} {page.height * down:.3f}"
    yield file.object(
        number, f"/Type /Page /Parent {_PAGES} 0 R /MediaBox [0 0 {size}] /Contents {content} 0 R {entries}"
    )


def written(pages: Iterable[tuple[Page, Picture]], with_pictures: bool = True) -> Iterator[bytes]:
    """One document for all pages, piece by piece. Without pages there is no document."""
    file, numbers = _File(), list[int]()
    for page, picture in pages:
        if not numbers:
            yield file.raw(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
        numbers.append(file.number())
        yield from _page(file, numbers[-1], page, picture, with_pictures)
    if not numbers:
        return
    yield file.object(_BLANK_GLYPH, "", b"500 0 0 -200 500 800 d1")
    yield file.object(_PAGES, f"/Type /Pages /Count {len(numbers)} /Kids [{' '.join(f'{n} 0 R' for n in numbers)}]")
    yield file.object(_CATALOG, f"/Type /Catalog /Pages {_PAGES} 0 R /Lang (bn)")
    count = len(file.offsets) + 1
    table = "".join(f"{file.offsets[number]:010} 00000 n \n" for number in range(1, count))
    yield f"xref\n0 {count}\n0000000000 65535 f \n{table}".encode()
    yield f"trailer\n<< /Size {count} /Root {_CATALOG} 0 R >>\nstartxref\n{file.length}\n%%EOF\n".encode()
