"""What a reading offers beside its text: candidates, baselines and outlines, and how hints change it."""

import pickle

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter

from hastalipi.errors import DataError
from hastalipi.reading.language.hints import Hints
from hastalipi.reading.results import Cell, Line, Page, Table, Word
from support.making import page_image, word_image

LINES = ["আমার সোনার বাংলা । আমি তোমায়", "আকাশ, বাতাস, নদী কোথায় ?", "মানুষ দেশ ভাষা প্রকৃতি সকাল"]
NAMES = ["ঝিনাইগাতী", "ফুলছড়ি", "দোয়ারাবাজার", "তেঁতুলিয়া", "কাহারোল", "মিঠামইন", "থানচি", "জুরাছড়ি"]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["fused", "hybrid"])
def test_candidates_start_with_the_text_and_share_at_most_all_of_the_chance(starter, engine):
    page = page_image([*LINES, " ".join(NAMES[:4]) + ","])[0]
    page = np.where(np.indices(page.size[::-1]).sum(axis=0) % 17 < 5, 255, page).astype(np.uint8)  # Broken strokes.
    words = starter.read(page, level="page", engine=engine).words
    assert len(words) > 15
    assert any(len(word.candidates) > 2 for word in words)
    for word in words:
        texts, chances = [each.text for each in word.candidates], [each.confidence for each in word.candidates]
        assert (texts[0], chances[0]) == (word.text, pytest.approx(word.confidence))
        assert len(set(texts)) == len(texts)
        assert chances == sorted(chances, reverse=True)
        assert sum(chances) <= 1 + 1e-9
        assert min(chances[1:], default=1) >= 0.002


@pytest.mark.slow
@pytest.mark.parametrize(("degrees", "engine"), [(0, "fused"), (7, "fused"), (90, "fused"), (0, "hybrid")])
def test_each_outline_holds_the_ink_of_its_own_line_and_its_baseline(starter, degrees, engine):
    page = page_image(LINES)[0]
    rows = np.digitize(np.arange(page.height), [125, 215])[:, None] + 1
    owners = np.asarray(Image.fromarray(np.uint8(rows * (np.asarray(page) < 100))).rotate(degrees, expand=True))
    lines = starter.read(page.rotate(degrees, Image.Resampling.BICUBIC, True, fillcolor=255), engine=engine).lines
    assert len(lines) == 3
    for number, line in enumerate(lines, start=1):
        mask = Image.new("1", owners.shape[::-1])
        ImageDraw.Draw(mask).polygon(line.outline, 1)
        inside = np.asarray(mask)
        assert inside[owners == number].mean() > 0.98
        assert not inside[(owners > 0) & (owners != number)].any()
        (x0, y0), (x1, y1) = line.baseline[0], line.baseline[-1]
        assert np.degrees(np.arctan2(y0 - y1, x1 - x0)) == pytest.approx(degrees, abs=3)
        assert np.mean([inside[y, x] for x, y in line.baseline]) > 0.6


def test_hints_favour_their_names_and_force_nothing(starter, tmp_path):
    images = [word_image(name).filter(ImageFilter.GaussianBlur(3.6)) for name in NAMES]
    (tmp_path / "names.txt").write_text("\n".join(NAMES), encoding="utf-8")
    plain, hinted = (
        sum(page.text == name for page, name in zip(starter.read_many(images, hints=hints), NAMES, strict=True))
        for hints in (None, tmp_path / "names.txt")
    )
    assert hinted >= plain + 2
    page = page_image(LINES)[0]
    assert starter.read(page, hints=["আমারা", "সোনারু", "আকাল"]).text == starter.read(page, hints=[]).text


def test_hints_have_their_inflected_forms_and_can_be_sent_to_another_process():
    known = pickle.loads(pickle.dumps(Hints(["মোঃ ফরিদ উদ্দিন", "ঢাকা, Dhaka"]))).lexicon.probabilities()
    assert known["ফরিদ"] > known["ফরিদের"] == known["ঢাকার"]
    with pytest.raises(DataError, match="no Bangla word"):
        Hints(["Dhaka"])


def test_a_table_stands_in_the_text_as_rows_with_tabs():
    box = (0, 0, 1, 1)
    lines = tuple(Line((Word(text, text, 1, box),)) for text in ["আগে", "ক", "খ", "গ", "পরে"])
    empty = Cell("", 1, box)
    rows = ((Cell("ক\nখ", 1, box, lines=(1, 2)), empty), (empty, Cell("গ", 1, box, lines=(3,))))
    assert Page("", 1, 1, 1, lines, tables=(Table(box, rows),)).text == "আগে\nক খ\t\n\tগ\nপরে"
