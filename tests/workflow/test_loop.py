"""The whole loop in a real browser: read, correct, retrain, and be answered by the new champion."""

import pytest
from playwright.sync_api import expect

from hastalipi.store import open_store
from support.making import WORDS, page_image
from support.servers import serving

pytestmark = pytest.mark.workflow

# This writer's ঢ looks like a ট, so the starter misreads the name on every line.
WRITTEN, MEANT = "টমরুল", "ঢমরুল"
CONFIG = """
adaptation: {folds: 2, schedule: {samples: 480, batch_size: 12, learning_rate: 0.0003}}
gate: {most_milliseconds: 10000, most_drift: 1, most_disagreement: 2}
"""


def test_corrections_make_a_champion_that_answers_better(page, cli, tmp_path):
    rows = [[*WORDS[at : at + at % 2], WRITTEN, *WORDS[at + 1 : at + 3 - at % 2]] for at in range(14)]
    page_image([" ".join(row) for row in rows[:12]])[0].save(tmp_path / "first.png")
    page_image([" ".join(row) for row in rows[12:]])[0].save(tmp_path / "second.png")
    (tmp_path / "tiny.yaml").write_text(CONFIG)
    command = ["train", "--corrections", "--config", tmp_path / "tiny.yaml"]
    assert "no corrections" in cli(*command).stderr

    with serving(tmp_path / "log") as (url, _):
        page.goto(url)
        page.locator("#files").set_input_files(tmp_path / "first.png")
        fields = page.locator("textarea")
        expect(fields).to_have_count(12)
        assert not any(MEANT in field.input_value() for field in fields.all())
        for field, row in zip(fields.all(), rows, strict=False):
            field.fill(" ".join(row).replace(WRITTEN, MEANT))
        page.get_by_role("button", name="Save 12 lines").click()
        expect(page.get_by_role("status")).to_have_text("Saved 12 lines.")

        ended = cli(*command)
        assert "bangla@1 is the champion." in ended.stdout, ended.stdout + ended.stderr
        assert "its own 12 lines, by cross-validation" in ended.stdout
        assert sum(entry.size for entry in open_store().entries("")) < 100e6

        page.reload()
        expect(page.locator("#model")).to_have_text("bangla@1")
        page.locator("#files").set_input_files(tmp_path / "second.png")
        expect(fields).to_have_count(14)
        assert MEANT in fields.last.input_value()

        assert "is now starter" in cli("registry", "rollback", "bangla").stdout
        again = cli(*command)
        assert ("bangla@1 is kept, but is not the champion." in again.stdout, "fold 1" in again.stderr) == (True, False)
        page.reload()
        expect(page.locator("#model")).to_have_text("starter")
