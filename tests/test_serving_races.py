"""Two real servers on one store, once in a folder and once on S3, with people working on both at the same time."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count

import pytest
import urllib3
from PIL import Image
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.collection import Collection, page_id
from hastalipi.store import open_store
from support.browsing import ask, keep, reading, unique_file
from support.servers import kill, serving, wait_for

pytestmark = pytest.mark.slow

ROUNDS = 5
SCRAP = Image.new("L", (60, 60), 255)


@pytest.fixture(scope="module", params=["folder", "s3"])
def servers(request, tmp_path_factory):
    """The variables that name the store, and two servers with a home each, as on two machines."""
    folder = tmp_path_factory.mktemp("servers")
    on_s3 = request.param == "s3"
    store = request.getfixturevalue("s3_server").environment() if on_s3 else {"HASTALIPI_STORE": str(folder / "store")}
    with ExitStack() as stack:
        started = (serving(folder / "log", HASTALIPI_HOME=str(folder / name), **store) for name in "ab")
        yield store, [stack.enter_context(each) for each in started]
    assert "Traceback" not in (folder / "log").read_text()


@pytest.fixture
def collection(servers, monkeypatch):
    for name, value in servers[0].items():
        monkeypatch.setenv(name, value)
    return Collection(open_store())


@pytest.fixture
def urls(servers):
    return [url for url, _ in servers[1]]


def at_once(*calls):
    start = threading.Barrier(len(calls))
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: (start.wait(), call[0](*call[1:]))[1], calls))


def correct(url, page, at, text, revision=None):
    edit = {"op": "correct", "line": page.lines[at].id, "revision": revision or page.revision, "text": text}
    return ask(f"{url}/v1/pages/{page.id}", "PATCH", json={"edits": [edit]})


def send_correction(url, file, row, text):
    page = {"lines": [{"text": text, "box": [0, 20 * row, 60, 20 * row + 18]}]}
    return ask(f"{url}/v1/corrections", "POST", fields={"file": ("p.png", file), "page": json.dumps(page)})


def texts(url, page):
    return [line["text"] for line in ask(f"{url}/v1/pages/{page.id}").json()["lines"]]


def test_saves_to_different_lines_merge_and_of_two_to_one_line_one_gets_409(urls, collection):
    image, read = reading()
    for _ in range(ROUNDS):
        page = keep(collection, image, read)
        saves = [(urls[0], 0, "এক"), (urls[1], 1, "দুই"), (urls[0], 2, "আমার"), (urls[1], 2, "তোমার")]
        statuses = [each.status for each in at_once(*((correct, url, page, at, text) for url, at, text in saves))]
        assert (statuses[:2], sorted(statuses[2:])) == ([200, 200], [200, 409])
        winner = saves[statuses.index(200, 2)][2]
        assert [texts(url, page)[:3] for url in urls] == [["এক", "দুই", winner]] * 2
    assert [len(ask(f"{url}/v1/search", fields={"q": "দুই"}).json()["hits"]) for url in urls] == [ROUNDS] * 2


def test_the_released_route_loses_no_line_of_a_new_page(urls, collection):
    for _ in range(ROUNDS):
        file = unique_file(SCRAP)
        answers = at_once((send_correction, urls[0], file, 0, "এক"), (send_correction, urls[1], file, 1, "দুই"))
        assert [each.status for each in answers] == [200, 200]
        assert [line.text for line in collection.get(page_id(file, 1)).lines] == ["এক", "দুই"]


def test_a_withdrawal_or_a_removal_during_a_save_leaves_no_page_without_its_image(urls, collection, tmp_path):
    image, read = reading()
    for _ in range(ROUNDS):
        file, page = unique_file(SCRAP), keep(collection, image, read)
        send_correction(urls[0], file, 0, "এক")
        saved, withdrawn, edited, removed = at_once(
            (send_correction, urls[0], file, 1, "দুই"),
            (ask, f"{urls[1]}/v1/corrections/{page_id(file, 1)}", "DELETE"),
            (correct, urls[1], page, 0, "এক"),
            (ask, f"{urls[0]}/v1/pages/{page.id}", "DELETE"),
        )
        assert (saved.status, withdrawn.status, edited.status in (200, 404), removed.status) == (200, 204, True, 204)
        assert [ask(f"{url}/v1/pages/{page.id}").status for url in urls] == [404, 404]
        assert len(collection.store.entries(f"collection/pages/{page.id}/")) == 1  # Only the mark of its removal.
    listed = ask(f"{urls[1]}/v1/corrections").json()["pages"]
    assert CliRunner().invoke(app, ["data", "export", str(tmp_path / "out")]).exit_code == (0 if listed else 1)
    assert len(list((tmp_path / "out").glob("*.png"))) == len(listed)
    assert ask(f"{urls[0]}/v1/documents").json()["problems"] == []


def test_a_killed_server_loses_no_save_that_it_answered_and_prune_clears_the_rest(servers, urls, collection):
    """This comes last, since it leaves one server."""
    page, saved, added = keep(collection, *reading()), [], []

    def keep_correcting():
        revision = page.revision
        for number in count():
            revision = correct(urls[0], page, 0, f"লেখা {number}", revision).json()["page"]["revision"]
            saved.append(number)

    def keep_adding():
        while True:
            added.append(send_correction(urls[0], unique_file(SCRAP), 0, "এক").json()["id"])

    def until_killed(work):
        with suppress(urllib3.exceptions.HTTPError):
            work()

    with ThreadPoolExecutor(3) as pool:
        working = [pool.submit(until_killed, work) for work in (keep_correcting, keep_adding, keep_adding)]
        wait_for(lambda: min(len(saved), len(added)) > 3 or any(each.done() for each in working), "some saves")
        kill(servers[1][0][1])
        assert [each.result() for each in working] == [None] * 3

    assert CliRunner().invoke(app, ["registry", "prune", "--days", "0"]).exit_code == 0
    assert texts(urls[1], page)[0] in (f"লেখা {saved[-1]}", f"লেখা {saved[-1] + 1}")
    assert correct(urls[1], page, 1, "পরের লেখা").status == 200
    assert ask(f"{urls[1]}/v1/documents").json()["problems"] == []
    ids = collection.page_ids()
    assert set(added) <= set(ids)
    images = [
        entry.key.split("/")[2] for entry in collection.store.entries("collection/pages/") if ".json" not in entry.key
    ]
    assert sorted(images) == sorted(ids * 2)  # An image and a thumbnail for each page, and no other.
    assert {entry.key.split("/")[2] for entry in collection.store.entries("collection/pages/")} == set(ids)
