from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Unread
from hastalipi.reading.sections import read_in_sections
from support.making import page_image
from support.results import register


def test_sections_are_cut_between_lines_and_their_readings_put_in_place():
    rows = np.full((4000, 700), 255, np.uint8)
    rows[np.arange(4000) % 90 < 60, 100:300] = 0
    rows[75::90] = 120  # Ruled paper.
    sections = []

    def read(section):
        sections.append(np.asarray(section))
        return replace(register(), unread=(Unread((1, 2, 3, 4), "drawing"),), warnings=("A warning.",))

    page = read_in_sections("long.png", Picture(Image.fromarray(rows)), read)
    tops = np.cumsum([0, *map(len, sections)]).tolist()
    assert (tops.pop(), len(tops) > 2, all(top % 90 >= 60 for top in tops[1:])) == (4000, True, True)
    assert (page.text, page.warnings) == ("\n".join([register().text] * len(tops)), ("A warning.",))
    assert [each.box[1] - 2 for each in page.unread] == [table.rows[0][0].box[1] - 100 for table in page.tables] == tops
    assert [line.box[1] - 20 for line in page.lines[::7]] == tops
    assert read_in_sections("long.png", Picture(Image.fromarray(rows)), lambda _: replace(page, rotation=90)) is None


@pytest.mark.slow
def test_small_writing_on_an_endless_page_is_read(starter):
    lines = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"]
    text, page = page_image(lines)[0].reduce(2), Image.new("L", (1600, 30_000), 255)
    for top in (100, 15_000, 29_000):
        page.paste(text, (100, top))
    read = starter.read(page).pages[0]
    assert (read.text.split("\n"), read.paragraphs) == (lines * 3, ((0, 1, 2), (3, 4, 5), (6, 7, 8)))
    assert 29_000 < read.lines[-1].baseline[0][1] < 29_000 + text.height
