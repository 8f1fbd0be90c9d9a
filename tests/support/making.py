"""Data that the tests make for themselves."""

import csv
from functools import cache
from io import BytesIO

import numpy as np
from hypothesis import strategies as st
from PIL import Image

from hastalipi.imaging.shaping import Patch, package_fonts, pasted
from hastalipi.registry.bundle import Lineage, Manifest, described
from hastalipi.registry.registry import Registry
from hastalipi.script import Parts, join_parts
from hastalipi.script.letters import CONSONANTS, DIGITS, HASANTA, VOWELS
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.rendered import Renderer

WORDS = [
    "আমার",
    "সোনার",
    "বাংলা",
    "তোমায়",
    "ভালোবাসি",
    "আকাশ",
    "বাতাস",
    "নদী",
    "মানুষ",
    "বিদ্যালয়",
    "প্রকৃতি",
    "সকাল",
    "কর্ম",
    "উত্তর",
    "দেশ",
    "ভাষা",
]

_letters = st.sampled_from([*CONSONANTS, "ড\u09bc", "য\u09bc"])
_joined = st.sampled_from([letter for letter in CONSONANTS if letter not in "যর"])
_roots = st.one_of(_letters, st.lists(_joined, min_size=2, max_size=3).map(HASANTA.join))
_signs = st.sampled_from(["", "ঁ", "র্", "র্্য", "্য", "্র", "্র্য", "র্্র", "্যঁ"])
parts = (
    st.builds(Parts, _roots, st.sampled_from(["", *"ািীুূৃেৈ\u09cb\u09cc"]), _signs)
    .filter(lambda each: each.root != "র" or "্র" not in each.consonant.removeprefix("র্"))
    .filter(lambda each: each.root != "র" or each.consonant != "র্্য")
)
graphemes = st.one_of(parts.map(join_parts), st.sampled_from([*VOWELS, *DIGITS, *"ৎংঃ।,"]))
words = st.lists(graphemes, min_size=1, max_size=6).map("".join)


@cache
def renderer():
    return Renderer([package_fonts("fontpkg_hind_siliguri", "*Light.ttf")[0].read_bytes()])


def word(text, seed=0, strength=0.3):
    rng = np.random.default_rng(seed)
    return distorted(renderer().render(text, rng), rng, strength)


def word_image(text, seed=0):
    return Image.fromarray(255 - np.pad(word(text, seed).ink, 10))


def page_image(lines):
    """Lines of words on white paper, and the box of each word."""
    patches = []
    for row, line in enumerate(lines):
        x = 40
        for text in line.split():
            ink = word(text, row).ink
            patches.append(Patch(ink, x, 80 + 90 * row - len(ink) // 2))
            x += ink.shape[1] + 30
    ink = np.pad(pasted([Patch(np.zeros((1, 1), np.uint8), 0, 0), *patches]).ink, (0, 40))
    return Image.fromarray(255 - ink), [(x, y, x + each.shape[1], y + len(each)) for each, x, y in patches]


def encoded(image, format="PNG", **options):
    file = BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def write_words(folder, writers=4, each=5, first_writer=0):
    """A set of word images with a metadata.csv. Returns the table's rows."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for writer in range(first_writer, first_writer + writers):
        for number in range(each):
            text = WORDS[(writer + number) % len(WORDS)]
            word_image(text, 1000 * writer + number).save(folder / f"{writer}_{number}.png")
            rows.append([f"{writer}_{number}.png", text, f"w{writer}"])
    write_table(folder, rows)
    return rows


def write_pages(folder, count, lines=3, seed=0):
    """Pages, or lines, with transcripts and no boxes. The first is for validation. Returns their texts."""
    texts = []
    for number in range(count):
        words = np.random.default_rng(seed + number).permutation(WORDS).tolist()
        rows = [" ".join(words[4 * row : 4 * row + 4]) for row in range(lines)]
        (split := folder / ("train" if number else "validation")).mkdir(parents=True, exist_ok=True)
        page_image(rows)[0].save(split / f"{number}.png")
        texts.append("\n".join(rows))
        (split / f"{number}.gt.txt").write_text(texts[-1], encoding="utf-8")
    return texts


def write_table(folder, rows, header=("file_name", "text", "writer")):
    with (folder / "metadata.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def register(store, folder, content="weights", name="bangla", **lineage):
    """Register a model of two small files."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {"sequence.onnx": folder / "sequence.onnx", "lexicon.npy": folder / "lexicon.npy"}
    for file, path in files.items():
        path.write_text(f"{file} {content}")
    return Registry(store).register(Manifest(name=name, files=described(files), lineage=Lineage(**lineage)), files)
