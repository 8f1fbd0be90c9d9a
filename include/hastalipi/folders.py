"""Finding the images and PDFs in a folder. Every command that takes a folder does it here.

An image is known by its content, so ``scan.jfif`` and a file without a suffix are found. Whatever is not taken is
reported with the reason, apart from the bookkeeping files that desktops leave everywhere.
"""

import os
import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

IMAGE_SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".png", ".webp", ".bmp", ".gif", ".tif", ".tiff", ".heic", ".heif", ".pgm", ".ppm"}
    | {".avif", ".jp2", ".j2k", ".jpx", ".jpf", ".jfif", ".jpe", ".pbm"}
)
HEADER_BYTES = 1032
"""How much of a file `format_of` needs. PDF viewers accept up to 1,024 bytes before the PDF's own header."""

NOT_AN_IMAGE = "it is not an image or a PDF"

_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "WEBP": rb"RIFF.{4}WEBP",
    "GIF": rb"GIF8[79]a",
    "TIFF": rb"II[*+]\x00|MM\x00[*+]",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00{3}",
    "PPM": rb"P[1-6]\s+(#[^\n]*\n\s*)*\d+\s+(#[^\n]*\n\s*)*\d+\s",
    "JPEG2000": rb"\x00{3}\x0cjP  |\xff\x4f\xff\x51",
    # A ZIP or tar archive may have a PDF as its first member, and is not one itself.
    "PDF": rb"(?!PK\x03\x04|.{257}ustar)(.{0,1024}?%PDF-\d\.\d[ \t]*[\r\n%]|(\xef\xbb\xbf)?\s*%PDF-)",
}
_DESKTOP_FILES = re.compile(r"\._.*|~\$.*|\.DS_Store|__MACOSX|Thumbs\.db|desktop\.ini", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class PassedOver:
    """A file or folder that was not taken. Its `str` is a sentence for the user."""

    path: Path
    reason: str
    failed: bool = False
    """Whether it could not be opened, so that pages may be missing. A command should then exit with 1."""

    def __str__(self) -> str:
        return f"{'Cannot open' if self.failed else 'Passed over'} {self.path}: {self.reason}."


@dataclass(frozen=True)
class Listing:
    """What was found in and below a folder, in natural order. Every path starts with the folder as it was given."""

    files: list[Path]
    passed_over: list[PassedOver]

    @property
    def failed(self) -> bool:
        """Whether anything could not be opened."""
        return any(item.failed for item in self.passed_over)


def format_of(start: bytes) -> str | None:
    """The format that a file's first `HEADER_BYTES` show: ``PDF``, Pillow's name of an image format, or None."""
    if start[4:8] == b"ftyp":  # Videos use this container too, so the brands decide.
        brands = start[8 : int.from_bytes(start[:4])]
        if re.search(rb"avi[fs]", brands):
            return "AVIF"
        return "HEIF" if re.search(rb"hei[cxms]|hev[cxms]|m[is]f1", brands) else None
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, start, re.DOTALL)), None)


def has_image_suffix(name: str | Path) -> bool:
    """Whether a file's name claims that it is an image or a PDF."""
    return Path(name).suffix.lower() in IMAGE_SUFFIXES | {".pdf"}


def is_desktop_file(name: str) -> bool:
    """Whether a file or folder of this name is an operating system's or an office program's own bookkeeping."""
    return bool(_DESKTOP_FILES.fullmatch(name))


def natural_key(path: str | Path) -> str:
    """A sorting key that puts page 2 before page 10, in Western or Bangla digits."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _unopened(path: Path, error: OSError) -> PassedOver:
    if isinstance(error, FileNotFoundError):
        reason = "it is a link to something that does not exist" if path.is_symlink() else "it does not exist"
    else:
        reason = (error.strerror or str(error)).lower()
    return PassedOver(path, reason, failed=True)


def _listing(files: list[Path], passed_over: list[PassedOver]) -> Listing:
    return Listing(sorted(files, key=natural_key), sorted(passed_over, key=lambda item: natural_key(item.path)))


def find_files(folder: Path, *, without: Iterable[Path] = ()) -> Listing:
    """All the files in and below a folder, except hidden ones and those in the folders `without`.

    Linked folders are followed, and each folder is listed once: under its own name if it has one here, and otherwise
    under its first link. Nothing is raised; a folder that is missing or unreadable is reported as `failed`.
    """
    files: list[Path] = []
    passed_over: list[PassedOver] = []
    excluded = {os.path.realpath(path) for path in without}
    # Following a link to a folder above this one would bring in all of this folder's neighbours.
    above = {str(parent) for parent in Path(os.path.realpath(folder)).parents}
    listed: dict[str, Path] = {}
    waiting = deque([folder])
    while waiting:
        current = waiting.popleft()
        real = os.path.realpath(current)
        if real in excluded and current != folder:
            continue
        if real in listed or real in above:
            same = f"is the same folder as {listed[real]}" if real in listed else f"leads to a folder above {folder}"
            passed_over.append(PassedOver(current, f"it {same}"))
            continue
        listed[real] = current
        try:
            names = sorted((path.name for path in current.iterdir()), key=natural_key)
        except OSError as error:
            passed_over.append(_unopened(current, error))
            continue
        for path in (current / name for name in names if not is_desktop_file(name)):
            try:
                if path.name.startswith("."):
                    passed_over.append(PassedOver(path, "it is hidden"))
                elif path.is_dir():  # Links wait until all real folders have been listed.
                    (waiting.append if path.is_symlink() else waiting.appendleft)(path)
                elif path.is_file():
                    files.append(path)
                else:
                    path.stat()  # Raises for a broken link.
                    passed_over.append(PassedOver(path, "it is not a regular file"))
            except OSError as error:
                passed_over.append(_unopened(path, error))
    return _listing(files, passed_over)


def find_images(folder: Path, *, without: Iterable[Path] = ()) -> Listing:
    """The images and PDFs among `find_files`.

    A file that is only named like an image is taken too, so that reading it reports the damage as an error.
    """
    found = find_files(folder, without=without)
    images, passed_over = [], list(found.passed_over)
    for path in found.files:
        try:
            with path.open("rb") as file:
                start = file.read(HEADER_BYTES)
        except OSError as error:
            passed_over.append(_unopened(path, error))
            continue
        if has_image_suffix(path) or format_of(start):
            images.append(path)
        else:
            passed_over.append(PassedOver(path, NOT_AN_IMAGE))
    return _listing(images, passed_over)
