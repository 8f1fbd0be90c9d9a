"""The routes of the collection and of search, and what the server does about files and clients, on one real server."""

import base64
import http.client
import json
import re
import zipfile
from dataclasses import replace
from io import BytesIO
from typing import get_args
from urllib.parse import quote

import pytest
from PIL import Image

from hastalipi.export.formats import Format
from hastalipi.imaging.decode import pdf_texts
from hastalipi.reading.results import Cell, Line, Table, Word
from hastalipi.registry.references import fetch
from hastalipi.serving import jobs, waiting
from hastalipi.serving.messages import ReadingQuery, RequestError
from support.browsing import LINES, ask, emptied_afterwards, keep, reading
from support.making import encoded, page_image, word_image
from support.servers import serving, wait_for

pytestmark = pytest.mark.slow

IMAGE = page_image(LINES[:2])[0]
PAGE = encoded(IMAGE)
NAMES = ["শেরপুর", "ঝিনাইগাতী"]
NO_PAGE = "0" * 20


def book(pages, image=IMAGE):
    return encoded(image, "PDF", save_all=True, append_images=[image] * (pages - 1), resolution=200)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    (home / "tmp").mkdir()
    (home / "hints.txt").write_text(NAMES[0], encoding="utf-8")
    variables = {"HASTALIPI_HOME": str(home), "TMPDIR": str(home / "tmp")}
    with serving(home / "log", "--hints", home / "hints.txt", **variables) as (url, _):
        yield url, home
    assert "Traceback" not in (home / "log").read_text()


@pytest.fixture
def url(server):
    return server[0]


@pytest.fixture
def collection(server):
    yield from emptied_afterwards(server[1])


@pytest.fixture
def kept(collection):
    return keep(collection, *reading())


def correct(url, page, texts, **options):
    edits = [
        {"op": "correct", "line": page.lines[at].id, "revision": page.revision, "text": text}
        for at, text in texts.items()
    ]
    return ask(f"{url}/v1/pages/{page.id}", "PATCH", json={"edits": edits, **options})


def search(url, words):
    return ask(f"{url}/v1/search?q={quote(words)}").json()["hits"]


def text_of(content, format):
    if format in ("docx", "xlsx"):
        archive = zipfile.ZipFile(BytesIO(content))
        return "".join(archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml"))
    return " ".join(pdf_texts(content)) if format == "pdf" else re.sub('"raw": "[^"]*"', "", content.decode())


def test_a_file_is_added_listed_resumed_and_removed(url, collection):
    file = {"file": ("খাতা.pdf", book(2))}
    added = ask(f"{url}/v1/documents", "POST", fields=file).json()
    listed = ask(f"{url}/v1/documents").json()
    assert [(each["id"], each["source"], each["pages"]) for each in listed["documents"]] == [(added["id"], "খাতা.pdf", 2)]
    assert listed["totals"] == {"documents": 1, "pages": 2, "lines": 4, "checked": 0}
    page = ask(f"{url}/v1/pages/{added['pages'][1]}").json()
    assert (page["number"], page["model"], [line["text"] for line in page["lines"]]) == (2, "starter", LINES[:2])
    assert Image.open(BytesIO(ask(f"{url}/v1/pages/{page['id']}/image").data)).size == (page["width"], page["height"])

    assert ask(f"{url}/v1/pages/{page['id']}", "DELETE").status == 204
    assert ask(f"{url}/v1/documents", "POST", fields=file).json() == added | {"new_pages": 1}
    assert [ask(f"{url}/v1/documents/{added['id']}", "DELETE").status for _ in range(2)] == [204, 404]
    assert (search(url, "সোনার"), ask(f"{url}/v1/pages/{page['id']}/image").status) == ([], 404)


def test_reading_and_reviewing_store_nothing(url, collection):
    before = collection.store.entries("")
    assert [ask(f"{url}/v1/{route}", "POST", body=PAGE).status for route in ("read", "review")] == [200, 200]
    assert collection.store.entries("") == before


def test_a_stale_save_gets_409_and_a_bad_text_422_and_neither_blocks_another_line(url, collection, kept):
    assert correct(url, kept, {0: "প্রথম"}).status == 200
    stale = correct(url, kept, {0: "দ্বিতীয়", 1: "Govt. স্কুল"})
    assert (stale.status, [each["current"]["text"] for each in stale.json()["refused"]]) == (409, ["প্রথম"])
    bad = correct(url, kept, {2: "কি ??", 3: "া"})
    assert (bad.status, [each["line"] for each in bad.json()["refused"]]) == (422, [kept.lines[3].id])
    assert correct(url, kept, {3: "শেষ", 0: "তৃতীয়"}, atomic=True).status == 409
    assert [line.text for line in collection.get(kept.id).lines] == ["প্রথম", "Govt. স্কুল", "কি ??", LINES[3]]
    history = ask(f"{url}/v1/pages/{kept.id}/lines/{kept.lines[0].id}/history").json()["history"]
    assert [each["text"] for each in history] == ["প্রথম", LINES[0]]


def test_the_released_routes_work_on_the_same_records(url, collection):
    kept = keep(collection, *reading(LINES[:2]), file=PAGE)
    correct(url, kept, {0: "নতুন পথে"})
    sent = {"lines": [{"text": "পুরোনো পথে", "box": kept.lines[1].box}]}
    saved = ask(f"{url}/v1/corrections", "POST", fields={"file": ("p", PAGE), "page": json.dumps(sent)}).json()
    assert [line["text"] for line in saved["lines"]] == ["নতুন পথে", "পুরোনো পথে"]
    assert [(hit["id"], hit["text"]) for hit in search(url, "পুরোনো")] == [(kept.id, "পুরোনো")]
    assert ask(f"{url}/v1/corrections/{kept.id}", "DELETE").status == 204
    assert [line.text for line in collection.get(kept.id).lines] == LINES[:2]


def test_hits_come_best_first_and_200_at_a_time(url, collection, kept):
    image, page = reading(LINES[:1])
    words = [Word("বাতাসের", "", 0.3 + at / 1000, (at, 0, at + 1, 9)) for at in range(205)]
    keep(collection, image, replace(page, lines=(Line(tuple(words)),)))
    first = ask(f"{url}/v1/search?q={quote('বাতাস')}")
    last = ask(f"{url}/v1/search" + re.fullmatch('<(.*)>; rel="next"', first.headers["Link"])[1])
    hits = first.json()["hits"] + last.json()["hits"]
    assert (len(first.json()["hits"]), len({str(hit) for hit in hits}), "Link" in last.headers) == (200, 206, False)
    assert [hit["score"] for hit in hits] == sorted((hit["score"] for hit in hits), reverse=True)
    (hit,) = search(url, "সোনার")
    expected = {
        "id": kept.id,
        "source": "letter.png",
        "page": 1,
        "box": list(kept.lines[0].words[1].box),
        "text": "সোনার",
    }
    assert {key: hit[key] for key in expected} == expected


@pytest.mark.parametrize("format", get_args(Format))
def test_every_format_is_offered_with_the_corrections(url, collection, format):
    image, page = reading(LINES[:2])
    rows = tuple((Cell(line.text, 0.9, line.box, lines=(at,)),) for at, line in enumerate(page.lines))
    kept = keep(collection, image, replace(page, tables=(Table((0, 0, *image.size), rows),)))
    correct(url, kept, {0: "আমার স্বদেশ বাংলা"})
    sent = {
        "lines": [{"text": text, "box": line.box} for text, line in zip(["স্বদেশ", "নদী"], page.lines, strict=True)],
        "tables": [{"box": [0, 0, 9, 9], "rows": [[vars(cell) for cell in row] for row in rows]}],
    }
    answers = [
        ask(f"{url}/v1/documents/{kept.document}/export?format={format}"),
        ask(f"{url}/v1/pages/{kept.id}/export?format={format}"),
        ask(f"{url}/v1/export?format={format}", "POST", fields={"file": ("p", PAGE), "pages": json.dumps([sent])}),
    ]
    for text in (text_of(answer.data, format) for answer in answers):
        assert ("স্বদেশ" in text, "নদী" in text, "সোনার" in text) == (True, True, False)
    assert "filename*=UTF-8''letter." in answers[0].headers["Content-Disposition"]


def test_a_correction_replaces_the_invisible_text_that_a_pdf_has(url):
    searchable = ask(f"{url}/v1/read?format=pdf", "POST", body=book(1)).data
    assert "সোনার" in pdf_texts(searchable)[0]
    (page,) = ask(f"{url}/v1/read", "POST", body=searchable).json()["pages"]
    page["lines"][0]["text"] = "আমার স্বদেশ বাংলা"
    fields = {"file": ("p.pdf", searchable), "pages": json.dumps([page])}
    (text,) = pdf_texts(ask(f"{url}/v1/export?format=pdf", "POST", fields=fields).data)
    assert ("স্বদেশ" in text, "সোনার" in text, text.count("বাতাস")) == (True, False, 1)


def test_a_read_takes_paragraphs_and_digits_and_tells_what_a_format_leaves_out(url):
    image = page_image(["আমার সোনার বাংলা", "মানুষ দেশ ১৯৭১"])[0]
    joined = ask(f"{url}/v1/read?format=text&paragraphs=true&digits=western", "POST", body=encoded(image))
    assert joined.data.decode() == "আমার সোনার বাংলা মানুষ দেশ 1971\n"
    assert (
        "No table" in json.loads(ask(f"{url}/v1/read?format=csv", "POST", body=PAGE).headers["Hastalipi-Warnings"])[0]
    )


@pytest.mark.parametrize("name", NAMES, ids=["the server's", "the request's"])
def test_hints_are_favoured(url, starter, name):
    word = word_image(name).resize((60, 20))
    plain, hinted = (starter.read(word, hints=hints).confidence for hints in (None, NAMES))
    fields = {"file": ("p", encoded(word)), "hints": ("names.txt", f"{NAMES[1]}\r\n".encode("utf-16"))}
    answer = ask(f"{url}/v1/read", "POST", fields=fields)
    assert answer.json()["pages"][0]["confidence"] == pytest.approx(hinted, abs=1e-4) != plain


def test_hints_without_a_bangla_word_are_refused(tmp_path, cli):
    with pytest.raises(RequestError, match="no Bangla word"):
        jobs.read_records(None, jobs.Upload("p", PAGE), ReadingQuery(), ["Dhaka"])
    (tmp_path / "hints.txt").write_text("Dhaka")
    assert "hints.txt has no Bangla word" in cli("serve", "--port", 0, "--hints", tmp_path / "hints.txt").stderr


def with_pages(*numbers, spans=(1,)):
    cells = [{"text": "নদী", "confidence": 1, "box": [0, 0, 9, 9], "column_span": span} for span in spans]
    page = {"lines": [{"text": "নদী", "box": [0, 0, 9, 9]}], "tables": [{"box": [0, 0, 9, 9], "rows": [cells]}]}
    pages = [page | {"page": number} for number in numbers]
    return {"fields": {"file": ("p", book(2)), "pages": json.dumps(pages)}}


@pytest.mark.parametrize(
    ("method", "route", "options", "status", "cause"),
    [
        ("POST", "read", {"fields": [("file", ("a", PAGE)), ("file", ("b", PAGE))]}, 400, "more than one file"),
        ("POST", "review", {"fields": {"file": ("a", PAGE), "other": ("b", PAGE)}}, 400, "more than one file"),
        ("POST", "documents", {"fields": [("file", ("a", PAGE))] * 3}, 400, "more than one file"),
        (
            "POST",
            "read",
            {"fields": {"file": ("a", PAGE), "hints": ("h", b"PK\x03\x04")}},
            422,
            "'hints' is a workbook",
        ),
        ("POST", "documents", {"body": book(101, Image.new("L", (9, 9)))}, 413, "more than 100 pages"),
        ("POST", "documents", {"body": b"junk"}, 422, "Cannot read the file: it is not a JPEG"),
        ("POST", "documents?format=pdf", {"body": PAGE}, 422, "no option 'format'"),
        ("POST", "export", with_pages(1, 3), 422, "no page 3"),
        ("POST", "export", with_pages(2, 2), 422, "Page 2 is sent more than once"),
        ("POST", "export?format=xlsx", with_pages(1, spans=(2, 2, 1)), 422, "overlap"),
        ("POST", "export?format=docx", with_pages(1, spans=(1, 2)), 422, "within its table"),
        ("GET", "search", {}, 422, "q"),
        ("GET", "search?q=%20", {}, 422, ""),
        ("GET", "search?q=a&offset=-1", {}, 422, "offset"),
        ("GET", f"pages/{NO_PAGE}", {}, 404, "no page"),
        ("GET", f"documents/{NO_PAGE}/export", {}, 404, "no document"),
        ("DELETE", f"pages/{NO_PAGE}", {}, 404, "no page"),
        ("GET", "pages/first", {}, 422, "id"),
        ("GET", "pages/{id}/lines/none/history", {}, 404, "no line"),
        ("GET", "pages/{id}/crop?box=9,9,1,1", {}, 422, "x0 < x1"),
        ("GET", "pages/{id}/export?format=rtf", {}, 422, "format"),
        ("PATCH", "pages/{id}", {"json": {"edits": [{"op": "burn"}]}}, 422, "burn"),
        ("PATCH", "pages/{id}", {"body": "{", "headers": {"Content-Type": "application/json"}}, 422, "not JSON"),
        ("POST", "pages/{id}/read", {"json": {"outline": [[0, 0], [9999, 0], [9, 9]]}}, 422, "outside"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_mistake_gets_one_sentence_and_changes_nothing(url, collection, kept, method, route, options, status, cause):
    before = collection.store.entries("")
    answer = ask(f"{url}/v1/{route.format(id=kept.id)}", method, **options)
    assert (answer.status, cause in answer.json()["detail"], answer.json()["detail"][-1]) == (status, True, ".")
    assert collection.store.entries("") == before


def test_a_review_shows_a_margin_note_upright(url):
    body, note = page_image(LINES * 2)[0], page_image(["বিদ্যালয় প্রকৃতি সকাল"])[0].rotate(90, expand=True)
    image = Image.new("L", (body.width + note.width + 60, max(body.height, note.height)), 255)
    image.paste(note)
    image.paste(body, (note.width + 60, 0))
    lines = ask(f"{url}/v1/review", "POST", body=encoded(image)).json()["pages"][0]["lines"]
    (shown,) = [base64.b64decode(line["image"].partition(",")[2]) for line in lines if "প্রকৃতি" in line["text"]]
    assert "প্রকৃতি" in ask(f"{url}/v1/read?level=line&rotate=false&format=text", "POST", body=shown).data.decode()


def test_a_damaged_record_is_named_and_blocks_no_other(url, collection, kept):
    collection.store.put(damaged := f"corrections/pages/{'a' * 20}.json", b"{")
    listed = ask(f"{url}/v1/documents").json()
    collection.store.delete(damaged)
    assert ([each["id"] for each in listed["documents"]], len(listed["problems"])) == ([kept.document], 1)
    assert (damaged in listed["problems"][0], collection.store.url in listed["problems"][0]) == (True, False)


@pytest.mark.parametrize("format", ["PDF", "TIFF"])
def test_a_file_of_101_pages_is_refused_without_a_model(format):
    blank = Image.new("L", (9, 9))
    upload = jobs.Upload("long", encoded(blank, format, save_all=True, append_images=[blank] * 100))
    with pytest.raises(RequestError, match="more than 100 pages"):
        jobs.read_records(None, upload, ReadingQuery())


def test_a_job_stops_at_the_next_page_once_its_marker_is_gone(tmp_path):
    (marker := tmp_path / "marker").touch()
    numbers = []

    def job():
        for page, _ in jobs.read_source(fetch("starter"), book(2), ReadingQuery(), (), False, False):
            numbers.append(page.number)
            marker.unlink()

    with pytest.raises(RequestError, match="closed the connection"):
        waiting.run_while_marked(marker, job)
    assert numbers == [1]


@pytest.mark.parametrize("route", ["/v1/read", "/v1/documents"])
def test_a_read_whose_client_has_gone_is_stopped(server, url, collection, route):
    def files():
        return list((server[1] / "tmp").glob("hastalipi-serve-*"))

    connection = http.client.HTTPConnection(url.removeprefix("http://"))
    connection.request("POST", route, book(100))
    wait_for(collection.page_ids if route == "/v1/documents" else files, "the reading to start")
    connection.close()
    counted = f'hastalipi_requests_total{{route="{route}",status="499"}} 1'
    wait_for(lambda: counted in ask(f"{url}/metrics").data.decode(), "the server to notice")
    assert ask(f"{url}/v1/read", "POST", body=PAGE).status == 200
    assert (files(), collection.totals().pages < 100) == ([], True)


def test_the_description_has_every_route_and_no_dangling_reference(url):
    answer = ask(f"{url}/openapi.json")
    paths, schemas = answer.json()["paths"], answer.json()["components"]["schemas"]
    assert {"/v1/read", "/v1/review", "/v1/export", "/v1/corrections", "/v1/search", "/v1/documents"} <= set(paths)
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', answer.data.decode())) <= set(schemas)
    assert {"id", "source", "page", "box", "text", "score"} <= set(schemas["Hit"]["required"])
    assert all(path["post"]["requestBody"] for path in paths.values() if "post" in path)
    assert [ask(url + page).status for page in ("/docs", "/redoc")] == [404, 404]  # They load scripts from the web.
