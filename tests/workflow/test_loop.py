"""The whole loop: add pages, correct one in a real browser, retrain, and let the new champion read the other again.

The gate has its real limits. Only the training is shorter than it would be, and the limit on speed is lifted, since
nothing is timed in a test.
"""

import json

import pytest
from playwright.sync_api import expect

from hastalipi import Reader
from hastalipi.cli.local_run import local_airflow
from hastalipi.collection import Collection, as_page
from hastalipi.store import open_store
from hastalipi.store.steps import Steps
from support.making import WORDS, page_image
from support.servers import serving, wait_for

pytestmark = pytest.mark.workflow

# This writer's ঢ looks like a ট, so the starter misreads the name on every line.
WRITTEN, MEANT = "টমরুল", "ঢমরুল"
CONFIG = """
adaptation: {folds: 2, schedule: {samples: 480, batch_size: 12}}
self_training: {schedule: {epochs: 1, samples: 48, batch_size: 12}}
gate: {most_milliseconds: 10000}
"""


def test_corrections_make_a_champion_that_reads_the_collection_better(page, cli, tmp_path):
    rows = [" ".join([*WORDS[at : at + at % 2], WRITTEN, *WORDS[at + 1 : at + 3 - at % 2]]) for at in range(14)]
    page_image(rows[:12])[0].save(tmp_path / "first.png")
    page_image(rows[12:])[0].save(tmp_path / "second.png")
    (tmp_path / "tiny.yaml").write_text(CONFIG)
    command = ["train", "--collection", "--config", tmp_path / "tiny.yaml"]
    assert "The collection is empty" in cli(*command).stderr
    assert "no corrections" in cli("train", "--corrections").stderr

    collection = Collection(open_store())
    second = cli("collection", "add", tmp_path / "second.png").stdout.split()[0]
    assert MEANT not in as_page(collection.get(second)).text

    with serving(tmp_path / "log") as (url, _):
        page.goto(url)
        page.locator("#files").set_input_files(tmp_path / "first.png")
        fields = page.locator("textarea")
        expect(fields).to_have_count(12)
        assert not any(MEANT in field.input_value() for field in fields.all())
        for field, row in zip(fields.all(), rows, strict=False):
            field.fill(row.replace(WRITTEN, MEANT))
        page.keyboard.press("Control+s")
        wait_for(lambda: collection.totals().checked == 12, "the saving of 12 lines")
        corrected = collection.get(collection.documents()[0].first_page)

        ended = cli(*command)
        assert "bangla@1 is the champion." in ended.stdout, ended.stdout + ended.stderr
        assert "its own 12 lines, by cross-validation" in ended.stdout
        assert cli("registry", "prune").returncode == 0  # This frees the checkpoints of self-training.
        assert sum(entry.size for entry in open_store().entries("")) < 100e6
        sets = Steps(open_store()).summary(Reader.load().manifest.lineage.snapshot)["snapshot"]["sets"]
        assert {(each["kind"], sum(each["splits"].values())) for each in sets.values()} == {
            ("lines", 12),
            ("untranscribed", 1),
        }

        with local_airflow(None, None) as airflow:
            airflow.run("reread")
        assert (collection.get(second).model, collection.get(corrected.id)) == ("bangla@1", corrected)
        hits = json.loads(cli("search", MEANT, "--json").stdout)["hits"]
        assert any(hit["id"] == second and MEANT in hit["context"] for hit in hits)
        page.goto(url)
        expect(page.locator("#model")).to_contain_text("bangla@1")

        assert "is now starter" in cli("registry", "rollback", "bangla").stdout
        again = cli(*command)
        assert ("bangla@1 is kept, but is not the champion." in again.stdout, "fold 1" in again.stderr) == (True, False)
        page.reload()
        expect(page.locator("#model")).to_contain_text("starter")
