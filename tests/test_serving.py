"""`hastalipi serve`, as a process on loopback."""

import base64
import csv
import http.client
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from io import BytesIO

import numpy as np
import openpyxl
import psutil
import pyarrow.parquet as pq
import pytest
import urllib3
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.collection import Collection
from hastalipi.datasets.catalog import SetEntry
from hastalipi.datasets.rows import write_rows
from hastalipi.imaging.decode import pdf_texts
from hastalipi.imaging.picture import Picture
from hastalipi.registry.bundle import Manifest, described
from hastalipi.registry.registry import Registry
from hastalipi.serving.edits import edited_page
from hastalipi.serving.messages import SentPage
from hastalipi.store import open_store
from support.hands import FontHand
from support.making import WORDS, encoded, page_image, register, word_image
from support.registers import register as register_page
from support.servers import S3Server, serving, wait_for

pytestmark = pytest.mark.slow

LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"]
IMAGE = page_image(LINES)[0]
PAGE, WORD = encoded(IMAGE), encoded(word_image("আকাশ"))


def ask(url, method="POST", **options):
    return urllib3.PoolManager(retries=False, timeout=120).request(method, url, **options)


def correct(url, lines, file=PAGE, **page):
    return ask(f"{url}/v1/corrections", fields={"file": ("p", file), "page": json.dumps({"lines": lines} | page)})


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    with serving(home / "log", "--most-megabytes", 1, "--most-requests", 2, HASTALIPI_HOME=str(home)) as (url, process):
        yield url, home, process
    assert "Traceback" not in (home / "log").read_text()


@pytest.fixture
def url(server, monkeypatch):
    monkeypatch.setenv("HASTALIPI_HOME", str(server[1]))
    collection = Collection(open_store())
    for id in collection.page_ids():
        collection.remove(id)
    return server[0]


@pytest.fixture(scope="module")
def lines(server):
    return ask(f"{server[0]}/v1/read", body=PAGE).json()["pages"][0]["lines"]


def test_a_register_is_the_same_spreadsheet_from_the_server_and_from_transcribe(url, command, tmp_path):
    image, right = register_page(FontHand(), np.random.default_rng(0), "closed", ["text", "word", "amount"])
    (tmp_path / "scans").mkdir()
    image.convert("L").save(file := tmp_path / "scans/a.png")
    command("transcribe", tmp_path / "scans", tmp_path / "out", "--format", "csv", "--jobs", 1)
    as_csv, as_xlsx = (ask(f"{url}/v1/read?format={name}", body=file.read_bytes()) for name in ("csv", "xlsx"))
    assert as_csv.data == next((tmp_path / "out").glob("a*.csv")).read_bytes()
    assert as_csv.headers["Content-Type"].startswith("text/csv")
    rows = list(csv.reader(as_csv.data.decode("utf-8-sig").splitlines()))
    assert [list(map(bool, row)) for row in rows] == [list(map(bool, row)) for row in right]
    sheet = openpyxl.load_workbook(BytesIO(as_xlsx.data)).active
    assert [[value or "" for value in row] for row in sheet.values] == rows


def test_it_reads_as_the_command_does(url, cli, tmp_path):
    IMAGE.save(tmp_path / "two.pdf", save_all=True, append_images=[IMAGE.rotate(180)], resolution=200)
    file = {"file": ("C:\\scans\\two.pdf", (tmp_path / "two.pdf").read_bytes())}
    printed = cli("read", "two.pdf", "--format", "json", "--no-spell", cwd=tmp_path).stdout
    answer = ask(f"{url}/v1/read?spell=false", fields=file).json()
    assert answer == {"model": "starter", "pages": list(map(json.loads, printed.splitlines()))}
    assert ask(f"{url}/v1/read?format=text", body=PAGE).data.decode().splitlines() == LINES
    assert 'hastalipi_requests_total{route="/v1/read",status="200"}' in ask(f"{url}/metrics", "GET").data.decode()


def test_the_server_loads_none_of_the_training_stack(server, lines):
    family = [psutil.Process(server[2].pid), *psutil.Process(server[2].pid).children()]
    mapped = " ".join(each.path for member in family for each in member.memory_maps())
    assert ("onnxruntime" in mapped, "/torch/" in mapped, "/pandas/" in mapped) == (True, False, False)


@pytest.mark.parametrize(
    ("route", "options", "status", "cause"),
    [
        ("/v1/read", {"body": b""}, 422, "empty"),
        ("/v1/read", {"body": b"/etc/hostname"}, 422, "not a JPEG"),
        ("/v1/read", {"body": PAGE[:300]}, 422, "damaged"),
        ("/v1/read", {"fields": {"file": "a.png"}}, 400, "no file"),
        ("/v1/read", {"body": b"x", "headers": {"Content-Type": "multipart/form-data"}}, 400, "boundary"),
        ("/v1/read", {"body": b"x", "headers": {"Content-Type": "multipart/form-data; boundary=b"}}, 400, ""),
        ("/v1/read?engine=best", {"body": WORD}, 422, "engine"),
        ("/v1/read?lexicon=words.txt", {"body": WORD}, 422, "no option 'lexicon'"),
        ("/v1/read", {"body": iter([b"x" * 600_000] * 2), "chunked": True}, 413, "limit of 1 MB"),
        ("/v1/corrections", {"body": b"[" * 100_000}, 400, "not JSON"),
        ("/v1/corrections", {"json": [1]}, 400, "'file'"),
        ("/v1/corrections", {"json": {"file": "", "page": {"lines": [{"text": "", "box": [5, 5, 1, 1]}]}}}, 422, "box"),
        ("/v1/corrections", {"json": {}, "headers": {"Origin": "http://elsewhere.test"}}, 403, "other web pages"),
        ("/v1/corrections", {"json": {}, "headers": {"Origin": "null"}}, 403, "other web pages"),
        ("/v1/read", {"body": WORD, "headers": {"Host": "elsewhere.test"}}, 403, "localhost"),
        ("/docs", {}, 404, "Not Found"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_junk_gets_one_sentence(url, route, options, status, cause):
    answer = ask(url + route, **options)
    assert (answer.status, cause in answer.json()["detail"], answer.json()["detail"][-1]) == (status, True, ".")


def started(url, length):
    connection = http.client.HTTPConnection(url.removeprefix("http://"), timeout=60)
    connection.request("POST", "/v1/read", headers={"Content-Length": str(length)})
    return closing(connection)


def test_a_body_past_the_limit_is_refused_before_it_is_sent(url):
    with started(url, 1_000_001) as connection:
        assert connection.getresponse().status == 413


def test_overload_gets_503_and_passes(url):
    with started(url, 10), started(url, 10):
        busy = wait_for(lambda: (answer := ask(f"{url}/v1/read", body=WORD)).status == 503 and answer, "a refusal")
        assert (busy.headers["Retry-After"], ask(f"{url}/healthz", "GET").status) == ("2", 200)
    wait_for(lambda: ask(f"{url}/v1/read", body=WORD).status == 200, "room")


def test_a_worker_that_dies_is_replaced(server, url):
    (worker,) = [each for each in psutil.Process(server[2].pid).children() if "spawn_main" in " ".join(each.cmdline())]
    worker.kill()
    assert [ask(f"{url}/v1/read", body=WORD).status for _ in range(2)] == [503, 200]


def test_another_address_needs_a_token_and_a_busy_port_is_named(cli):
    assert "HASTALIPI_TOKEN" in cli("serve", "--host", "not-loopback.invalid").stderr
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "in use" in cli("serve", "--port", busy.getsockname()[1]).stderr


def test_the_latest_text_of_a_line_is_kept_and_can_be_withdrawn(url, lines):
    def stored():
        return [line["text"] for page in ask(f"{url}/v1/corrections", "GET").json()["pages"] for line in page["lines"]]

    assert correct(url, [lines[2], lines[0] | {"text": "আগের"}]).status == 200
    again = {
        "file": base64.b64encode(PAGE).decode(),
        "page": {"lines": [{"text": " ক\u09c7\u09be\n<b> ", "box": lines[0]["box"]}]},
    }
    saved = ask(f"{url}/v1/corrections", json=again).json()
    assert (saved["format"], stored()) == (1, ["ক\u09cb <b>", LINES[2]])
    assert [line["saved"] for line in ask(f"{url}/v1/review", body=PAGE).json()["pages"][0]["lines"]] == [
        "ক\u09cb <b>",
        None,
        LINES[2],
    ]
    correct(url, [lines[0] | {"text": ""}])
    assert stored() == [LINES[2]]
    assert [ask(f"{url}/v1/corrections/{saved['id']}", "DELETE").status for _ in range(2)] == [204, 404]
    assert len(open_store().entries(f"collection/pages/{saved['id']}/")) == 1  # Only the mark of its removal.


@pytest.mark.parametrize(
    ("change", "page", "cause"),
    [({"text": "া"}, 1, "lone vowel"), ({"words": [], "box": [0, 0, 9999, 9]}, 1, "outside"), ({}, 2, "no page 2")],
)
def test_a_correction_that_could_not_be_learnt_from_is_refused(url, lines, change, page, cause):
    assert cause in correct(url, [lines[0] | change], page=page).json()["detail"]
    assert Collection(open_store()).page_ids() == []


def test_exported_corrections_read_back_the_same(url, cli, starter, tmp_path):
    assert "no corrections" in cli("data", "export", tmp_path / "out").stderr
    file = encoded(IMAGE.rotate(90, expand=True), "TIFF", compression="tiff_lzw")
    page = ask(f"{url}/v1/read", body=file).json()["pages"][0]
    typed = [LINES[0], '<i>&amp; "বাতাস"']
    correct(
        url,
        [line | {"text": text} for line, text in zip(page["lines"], typed, strict=False)],
        file,
        rotation=page["rotation"],
    )
    assert cli("data", "export", tmp_path / "out").returncode == 0
    assert "not an empty folder" in cli("data", "export", tmp_path / "out").stderr
    assert write_rows("out", SetEntry(path=tmp_path / "out"), tmp_path / "rows") == "lines"
    rows = pq.read_table(tmp_path / "rows").to_pylist()
    assert [(row["text"], starter.read(row["content"], level="line").text) for row in rows] == list(
        zip(typed, LINES, strict=False)
    )


@pytest.mark.parametrize("text", ["Govt. স্কুল", "কি ??"])
def test_english_and_question_marks_can_be_saved(url, lines, text):
    assert [line["text"] for line in correct(url, [lines[0] | {"text": text}]).json()["lines"]] == [text]


@pytest.mark.parametrize("format", ["text", "json", "hocr", "alto", "page", "pdf"])
def test_edited_pages_come_in_every_format(url, lines, format):
    pages = json.dumps([{"lines": [lines[0] | {"text": "আমার প্রিয় স্বদেশ বাংলা"}]}])
    content = ask(f"{url}/v1/export?format={format}", fields={"file": ("p.png", PAGE), "pages": pages}).data
    text = pdf_texts(content)[0] if format == "pdf" else content.decode()
    assert ("স্বদেশ" in text, "সোনার" in text.replace('"raw": "সোনার"', ""), "আকাশ" in text) == (True, False, False)


@given(st.lists(st.sampled_from(WORDS[:4]), max_size=5), st.lists(st.sampled_from(WORDS[:4]), min_size=1, max_size=8))
def test_typed_words_get_boxes_within_their_line(read, typed):
    words = [{"text": text, "box": (20 * at, 0, 20 * at + 18, 9)} for at, text in enumerate(read)]
    sent = SentPage.model_validate({"lines": [{"text": " ".join(typed), "box": (0, 0, 100, 9), "words": words}]})
    page = edited_page(sent, "", Picture(IMAGE))
    assert page.text.split() == typed
    assert all(0 <= word.box[0] < word.box[2] <= 100 for word in page.words)


def test_it_follows_the_champion_and_outlives_the_store(tmp_path, starter, monkeypatch):
    (tmp_path / "s3").mkdir()
    with S3Server(tmp_path / "s3") as s3:
        for name, value in s3.environment().items():
            monkeypatch.setenv(name, value)
        registry, signed = Registry(open_store()), {"headers": {"Authorization": "Bearer secret"}}
        with serving(tmp_path / "log", HASTALIPI_TOKEN="secret") as (url, _), ThreadPoolExecutor(1) as pool:

            def read_until(model):
                while (answer := ask(f"{url}/v1/read", body=WORD, **signed)).json()["model"] != model:
                    assert answer.json()["pages"][0]["text"] == "আকাশ"

            wrong = {"headers": {"Authorization": "Bearer guess"}}
            assert [ask(url + route, "GET", **wrong).status for route in ("/", "/metrics", "/healthz")] == [
                401,
                401,
                200,
            ]
            registry.promote("bangla", register(registry.store, tmp_path / "broken").version, "it cannot read")
            wait_for(lambda: "Still serving starter" in (tmp_path / "log").read_text(), "the broken one to be tried")
            reading = pool.submit(read_until, "bangla@2")
            files = {name: starter.folder / name for name in starter.manifest.files}
            registry.promote(
                "bangla", registry.register(Manifest(name="bangla", files=described(files)), files).version, ""
            )
            reading.result(120)
            s3.stop()
            line = {"lines": [{"text": "আকাশ", "box": [0, 0, 20, 20]}]}
            refused = ask(f"{url}/v1/corrections", fields={"file": ("p", WORD), "page": json.dumps(line)}, **signed)
            assert (refused.status, str(s3.port) in refused.data.decode()) == (503, False)
            assert ask(f"{url}/v1/review", body=WORD, **signed).json()["model"] == "bangla@2"
