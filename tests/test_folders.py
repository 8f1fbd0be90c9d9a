import io
import os
import random
import tarfile
import zipfile

import pytest
from PIL import Image

from hastalipi.folders import find_files, find_images, format_of


def encoded(format):
    Image.new("RGB", (40, 30), "white").save(file := io.BytesIO(), format)
    return file.getvalue()


def put(path, content=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encoded("PNG") if content is None else content)
    return path


def reasons(listing):
    return {item.path.name: (item.reason, item.failed) for item in listing.passed_over}


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000", "AVIF", "PDF"])
def test_a_format_is_known_by_its_content(format):
    assert format_of(encoded(format)) == format


def test_a_pdf_may_have_bytes_before_its_header():
    assert format_of(b"HTTP/1.1 200 OK\r\n\r\n" + encoded("PDF")) == "PDF"


def test_what_only_resembles_an_image_is_not_one(tmp_path):
    with zipfile.ZipFile(zipped := io.BytesIO(), "w") as archive:
        archive.writestr("a.pdf", encoded("PDF"))
    with tarfile.open(fileobj=(tarred := io.BytesIO()), mode="w", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(put(tmp_path / "a.pdf", encoded("PDF")), "a.pdf")
    video = b"\0\0\0\x18ftypmp42\0\0\0\0isommp42"
    texts = [b"BMW and other cars, as a list", b"P1 is the first page", b"It starts with %PDF-1.4, they say.", b""]
    noise = [random.Random(seed).randbytes(1032) for seed in range(200)]
    assert not any(map(format_of, [zipped.getvalue(), tarred.getvalue(), video, *texts, *noise]))


def test_images_are_found_whatever_their_names_and_the_rest_is_named(tmp_path):
    names = ["a at b/#1?.png", "n" * 249 + ".png", "p2.jfif", "p10", "p11.txt"]
    images = [put(tmp_path / name) for name in names]
    damaged = put(tmp_path / "q.jpg", b"not a JPEG")
    for other in ["notes.txt", ".hidden.png", ".DS_Store", "._p10", "__MACOSX/p10", "Thumbs.db"]:
        put(tmp_path / other, b"something")
    os.mkfifo(tmp_path / "pipe.png")
    listing = find_images(tmp_path)
    assert listing.files == [*images, damaged]
    assert not listing.failed
    assert reasons(listing) == {
        ".hidden.png": ("it is hidden", False),
        "notes.txt": ("it is not an image or a PDF", False),
        "pipe.png": ("it is not a regular file", False),
    }


def test_linked_folders_are_followed_once(tmp_path):
    scans = tmp_path / "scans"
    put(scans / "real/1.png"), put(tmp_path / "outside/2.png"), put(tmp_path / "neighbour/3.png")
    links = {"again": "real", "first": "../outside", "second": "../outside", "real/loop": "..", "up": ".."}
    for name, target in links.items():
        (scans / name).symlink_to(target)
    listing = find_images(scans)
    assert listing.files == [scans / "first/2.png", scans / "real/1.png"]
    assert set(reasons(listing)) == {"again", "second", "loop", "up"}
    assert not listing.failed


def test_what_cannot_be_opened_is_a_failure(tmp_path):
    (tmp_path / "gone.png").symlink_to("nowhere")
    (tmp_path / "self").symlink_to("self")
    assert reasons(find_images(tmp_path)) == {
        "gone.png": ("it is a link to something that does not exist", True),
        "self": ("too many levels of symbolic links", True),
    }
    (missing,) = find_images(tmp_path / "missing").passed_over
    assert str(missing) == f"Cannot open {tmp_path / 'missing'}: it does not exist."


def test_a_folder_can_be_left_out(tmp_path):
    kept = put(tmp_path / "a.txt", b"text")
    put(tmp_path / "out/a.pdf")
    assert find_files(tmp_path, without=[tmp_path / "out"]).files == [kept]
