"""The page in a real browser. All tests share one server and one Chromium, and each has pages of its own."""

import base64
import json
import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from io import BytesIO
from pathlib import Path

import docx
import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from hastalipi import serving as serving_package
from hastalipi.collection import Correct
from hastalipi.imaging.decode import pdf_texts
from hastalipi.reading.results import Line, Unread, Word
from support.browsing import LINES, ask, emptied_afterwards, keep, reading, unique_file
from support.making import encoded, page_image, word_image
from support.servers import serving

pytestmark = pytest.mark.slow

TOKEN = "গোপন-পাঠ"  # Its last byte in UTF-8 is a space in Latin-1.
MARKUP = "<img src=x onerror=alert(1)>"
DEVICES = {
    "desktop": {"viewport": {"width": 1100, "height": 760}, "locale": "en-GB"},
    "phone": {"viewport": {"width": 390, "height": 760}, "locale": "bn-BD", "has_touch": True, "is_mobile": True},
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("served")
    with serving(home / "log", HASTALIPI_HOME=str(home), HASTALIPI_TOKEN=TOKEN) as (url, _):
        yield url, home
    assert "Traceback" not in (home / "log").read_text()


@pytest.fixture(scope="module")
def tabs(server):
    """One tab for each of the `DEVICES`, in a browser profile of its own. Opening one costs more than most tests."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        expect.set_options(timeout=60_000)
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic", "--disable-gpu"])
        yield cache(lambda device: browser.new_context(reduced_motion="reduce", **DEVICES[device]).new_page())


@pytest.fixture
def collection(server):
    yield from emptied_afterwards(server[1])


@pytest.fixture
def visit(tabs, server, collection):
    """Opens an address with the browser's storage empty. No script may fail, and nothing may come from elsewhere."""
    errors, requests = [], []
    with ExitStack() as stack:

        def open_tab(address="", token=TOKEN, device="desktop"):
            tab = tabs(device)
            tab.context.set_offline(False)
            tab.goto(f"{server[0]}/healthz")
            tab.evaluate("token => { localStorage.clear(); sessionStorage.setItem('token', token); }", token)
            for event, listener in {"pageerror": errors.append, "request": requests.append}.items():
                tab.on(event, own := lambda value, listener=listener: listener(value))
                stack.callback(tab.remove_listener, event, own)
            tab.goto(f"{server[0]}/#/{address}")
            return tab

        yield open_tab
    assert errors == []
    assert all(request.url.removeprefix("blob:").startswith(server[0]) for request in requests)


@pytest.fixture
def kept(collection):
    return keep(collection, *reading())


@pytest.fixture
def tab(visit, kept):
    """The editor of `kept`, once it has put the focus on the first doubtful word."""
    tab = visit(f"page/{kept.id}")
    expect(line(tab, 2)).to_be_focused()
    return tab


def line(tab, number):
    return tab.get_by_role("textbox", name=f"Line {number}", exact=True)


def click(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def selected(tab):
    return tab.locator("textarea:focus").evaluate(
        "field => field.value.slice(field.selectionStart, field.selectionEnd)"
    )


def expect_texts(tab, texts):
    expect(tab.locator(".marks")).to_have_text(texts)
    assert [field.input_value().strip() for field in tab.locator("textarea").all()] == texts


def expect_state(tab, state):
    expect(tab.locator("#saving")).to_have_attribute("data-state", state)


def stored(tab, collection, page):
    """The texts and the statuses that the store has once the tab has saved all."""
    tab.keyboard.press("Control+s")
    expect_state(tab, "saved")
    return [(each.text, each.status) for each in collection.get(page.id).shown_lines]


def as_read(lines=LINES):
    return [(text, "read") for text in lines]


def check_access(tab):
    violations = Axe().run(tab, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    assert [(each["id"], [node["html"] for node in each["nodes"]]) for each in violations] == []
    assert tab.evaluate("document.documentElement.scrollWidth") == tab.viewport_size["width"]


def drag_box(tab, page, box):
    frame = tab.locator(".viewport image").bounding_box()
    scale = frame["width"] / page.width
    tab.mouse.move(frame["x"] + scale * box[0], frame["y"] + scale * box[1])
    tab.mouse.down()
    tab.mouse.move(frame["x"] + scale * box[2], frame["y"] + scale * box[3], steps=2)
    tab.mouse.up()


def test_a_token_typed_in_bangla_is_wrong_and_the_right_one_still_opens(visit):
    tab = visit(token="")
    for token, message in (("গোপন", "Wrong token. It was typed in Bangla"), ("guess", "Wrong token.")):
        tab.get_by_label("Token", exact=True).fill(token)
        tab.keyboard.press("Enter")
        expect(tab.get_by_role("alert")).to_contain_text(message)
    check_access(tab)
    tab.get_by_label("Token", exact=True).fill(TOKEN)
    tab.keyboard.press("Enter")
    expect(tab.get_by_role("heading", name="What is kept")).to_be_visible()
    expect(tab.locator("#model")).to_have_text("starter")
    check_access(tab)


def test_only_the_pages_own_files_and_the_health_check_need_no_token(server, kept):
    closed = ["", "openapi.json", "v1/documents", "v1/search?q=a", f"v1/pages/{kept.id}/image"]
    assert {ask(f"{server[0]}/{route}").status for route in closed} == {401}
    assert [ask(f"{server[0]}/{route}").status for route in ("healthz", "assets/page.js", "assets/app.py")] == [
        200,
        200,
        404,
    ]


def test_dropped_files_are_read_listed_and_removed_and_a_bad_one_is_named(visit, collection):
    tab, image = visit(), page_image(LINES[:2])[0]
    book = encoded(image, "PDF", save_all=True, append_images=[image], resolution=200)
    files = {"junk.png": b"junk", f"{MARKUP}.pdf": book}
    expect(tab.get_by_text("Choose files")).to_be_visible()
    tab.evaluate(
        """files => {
            const dataTransfer = new DataTransfer();
            for (const [name, bytes] of Object.entries(files))
                dataTransfer.items.add(new File([Uint8Array.from(atob(bytes), each => each.charCodeAt(0))], name));
            dispatchEvent(new DragEvent("drop", {dataTransfer}));
        }""",
        {name: base64.b64encode(content).decode() for name, content in files.items()},
    )
    expect(tab.locator("#uploads")).to_contain_text("1 of 2 files added")
    expect(tab.get_by_role("alert")).to_contain_text("junk.png: Cannot read the file")
    expect(tab.locator(".card")).to_contain_text(re.compile("2 pages.*0% checked"))
    expect(tab.locator(".card img")).not_to_have_class("pending")
    tab.get_by_role("link", name=MARKUP).click()
    tab.get_by_role("link", name="Page 2").click()
    expect_texts(tab, LINES[:2])
    expect(tab.locator("#read-by")).to_have_text("Read by starter")

    click(tab, "Remove the page")
    click(tab, "Cancel")
    assert collection.totals().pages == 2
    click(tab, "Remove the page")
    click(tab, "Remove")
    expect(tab.locator(".card h2")).to_have_text(["Page 1"])

    tab.locator("#files").set_input_files({"name": "one.png", "mimeType": "image/png", "buffer": unique_file(image)})
    expect(tab.get_by_role("heading", name="one.png")).to_be_visible()
    assert collection.totals().pages == 2


def test_a_page_is_corrected_with_the_keyboard_alone_and_saves_itself(tab, collection, kept):
    keys = tab.keyboard
    assert selected(tab) == "বাতাস"
    keys.press("Tab")
    assert selected(tab) == "দেশ"
    keys.press("Shift+Tab")
    expect(tab.locator(".candidates span")).to_have_text(["বাতাসা", "বাদাম"])
    keys.press("Alt+Digit2")
    expect_state(tab, "saved")
    assert collection.get(kept.id).lines[1].text == "আকাশ বাদাম নদী"

    keys.press("ArrowDown")
    keys.press("Control+a")
    method = tab.context.new_cdp_session(tab)
    for text in ("k", "ক", "কি"):
        method.send("Input.imeSetComposition", {"text": text, "selectionStart": len(text), "selectionEnd": len(text)})
    method.send("Input.insertText", {"text": "কিছু "})
    expect_state(tab, "saved")  # The server trims the space, and the field must keep it.
    keys.insert_text(MARKUP)
    keys.press("Enter")
    keys.press("Alt+Delete")
    expect(tab.locator("textarea")).to_have_count(3)
    line(tab, 1).press("Enter")
    assert stored(tab, collection, kept) == [
        (LINES[0], "confirmed"),
        ("আকাশ বাদাম নদী", "corrected"),
        (f"কিছু {MARKUP}", "corrected"),
    ]
    expect(tab.locator(".title")).to_contain_text("3 of 3 lines checked")


def test_undo_works_across_lines_and_after_a_candidate_and_leaves_no_false_label(tab, collection, kept):
    tab.locator(".candidates button").first.click()
    line(tab, 4).fill("শেষ কথা")
    line(tab, 1).press("Enter")
    edited = stored(tab, collection, kept)
    assert [status for _, status in edited] == ["confirmed", "corrected", "read", "corrected"]
    for _ in range(3):
        tab.keyboard.press("Control+z")
    expect_texts(tab, LINES)
    assert stored(tab, collection, kept) == as_read()
    for _ in range(3):
        tab.keyboard.press("Control+Shift+z")
    assert stored(tab, collection, kept) == edited

    line(tab, 3).press("End")
    tab.keyboard.insert_text("র")
    assert stored(tab, collection, kept)[2] == (LINES[2] + "র", "corrected")
    tab.keyboard.press("Backspace")
    assert stored(tab, collection, kept)[2] == (LINES[2], "read")


def test_lines_are_split_joined_moved_and_deleted_and_all_of_it_is_undone(tab, collection, kept):
    steps = [
        ("Control+Enter", [LINES[0], "আকাশ", "বাতাস নদী", *LINES[2:]]),
        ("Alt+j", [LINES[0], "আকাশ", f"বাতাস নদী {LINES[2]}", LINES[3]]),
        ("Alt+ArrowUp", [LINES[0], f"বাতাস নদী {LINES[2]}", "আকাশ", LINES[3]]),
        ("Alt+Delete", [LINES[0], "আকাশ", LINES[3]]),
    ]
    for key, texts in steps:
        tab.keyboard.press(key)
        expect_texts(tab, texts)
        assert [each.text for each in collection.get(kept.id).shown_lines] == texts
    tab.get_by_text("Deleted or joined lines (2)").click()
    tab.locator(".deletedLines li", has_text="বাতাস").get_by_role("button").click()
    expect_texts(tab, steps[2][1])
    for texts in [*(texts for _, texts in steps[::-1]), LINES]:
        click(tab, "Undo")
        expect_texts(tab, texts)
    assert [(each.id, each.outline, each.touched) for each in collection.get(kept.id).shown_lines] == [
        (each.id, each.outline, False) for each in kept.lines
    ]


def test_the_scan_zooms_and_a_missed_line_is_added_by_drawing_a_box(visit, collection):
    image, page = reading()
    first, missed, smudged, last = page.lines
    unread = (Unread(smudged.box, "illegible"),)
    kept = keep(collection, image, replace(page, lines=(first, last), blocks=(), paragraphs=(), unread=unread))
    tab = visit(f"page/{kept.id}")
    expect(tab.locator(".outline")).to_have_count(2)
    expect(tab.locator("polygon.unread")).to_have_count(1)
    tab.locator(".outline").last.click()
    expect(line(tab, 2)).to_be_focused()
    whole = tab.locator(".viewport > svg").bounding_box()["width"]
    click(tab, "Zoom in")
    assert tab.locator(".viewport > svg").bounding_box()["width"] > 1.3 * whole
    click(tab, "Show the whole page")

    click(tab, "Add a line")
    drag_box(tab, kept, missed.box)
    expect_texts(tab, [LINES[0], LINES[1], LINES[3]])
    added = collection.get(kept.id).lines[1]
    assert (added.added, added.checked, np.abs(np.subtract(added.box, missed.box)).max() <= 2) == (True, False, True)

    tab.get_by_text("Ink that gave no text (1)").click()
    click(tab, "Add as a line")
    expect_texts(tab, LINES)
    expect(tab.locator("polygon.unread")).to_have_count(0)

    tab.keyboard.press("Alt+r")
    tab.keyboard.press("Shift+ArrowLeft")
    with tab.expect_response(lambda response: response.request.method == "PATCH"):
        tab.keyboard.press("Enter")
    reshaped = collection.get(kept.id).lines[2]
    assert (reshaped.reshaped, reshaped.box[2] < smudged.box[2]) == (True, True)


def test_a_margin_note_is_shown_upright_whether_it_was_read_or_drawn(visit, collection):
    body, page = reading(LINES[:3])
    note = word_image("বিদ্যালয়")
    image = Image.new("L", (body.width + 2 * note.height, body.height), 255)
    image.paste(body)
    boxes = [(x, 20, x + note.height, 20 + note.width) for x in (body.width, body.width + note.height)]
    for box in boxes:
        image.paste(note.rotate(90, expand=True), box[:2])
    upwards = ((boxes[0][2], boxes[0][3]), (boxes[0][2], boxes[0][1]))
    lines = (*page.lines, Line((Word("বিদ্যালয়", "", 0.9, boxes[0]),), upwards))
    kept = keep(collection, image, replace(page, width=image.width, lines=lines, blocks=(), paragraphs=()))
    tab = visit(f"page/{kept.id}")
    click(tab, "Add a line")
    drag_box(tab, kept, boxes[1])
    expect(tab.locator("textarea")).to_have_count(5)

    def likeness(shown, turn):
        ink = [255.0 - np.asarray(each) for each in (shown, note.rotate(turn, expand=True))]
        rows = [np.interp(np.linspace(0, 1, 32), np.linspace(0, 1, len(each)), each.mean(1)) for each in trimmed(ink)]
        return np.corrcoef(*rows)[0, 1]

    def trimmed(inks):
        return [each[(each > 128).any(1)] for each in inks]

    notes = [at for at, each in enumerate(collection.get(kept.id).lines) if each.text == "বিদ্যালয়"]
    assert len(notes) == 2
    for at in notes:
        shown = Image.open(BytesIO(tab.locator("canvas").nth(at).screenshot())).convert("L")
        assert shown.width > shown.height
        assert likeness(shown, 0) > max(likeness(shown, 180), 0.7)


def test_a_refused_line_blocks_no_other_and_leaving_it_asks_first(tab, collection, kept):
    for number, text in enumerate(["Govt. স্কুল", "া", "কি ??"], start=1):
        line(tab, number).fill(text)
    tab.keyboard.press("Control+s")
    expect(tab.locator(".title")).to_contain_text("2 of 4 lines checked")
    assert [each.text for each in collection.get(kept.id).lines] == ["Govt. স্কুল", LINES[1], "কি ??", LINES[3]]
    expect(line(tab, 2)).to_have_accessible_description(re.compile("lone vowel sign"))
    click(tab, "Line 2 is not saved")
    expect(line(tab, 2)).to_be_focused()
    check_access(tab)

    tab.get_by_role("link", name="Back to the list").click()
    click(tab, "Stay on this page")
    expect(tab).to_have_url(re.compile(kept.id))
    expect(line(tab, 2)).to_have_value("া")
    tab.get_by_role("link", name="Back to the list").click()
    click(tab, "Discard and leave")
    expect(tab.locator(".card")).to_contain_text("50% checked")
    assert tab.evaluate("localStorage.length") == 0


def test_typing_outlasts_a_lost_connection_and_a_reload(tab, collection, kept):
    tab.context.set_offline(True)
    line(tab, 1).fill("হারাবে না")
    expect_state(tab, "failed")
    expect(tab.locator(".failure")).to_contain_text("The server does not answer.")
    tab.context.set_offline(False)
    expect_state(tab, "saved")

    line(tab, 2).fill("এটিও া")
    expect_state(tab, "refused")
    asked = []
    tab.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.accept()))
    tab.reload()
    expect_texts(tab, ["হারাবে না", "এটিও া", *LINES[2:]])
    assert (asked, collection.get(kept.id).lines[0].text) == (["beforeunload"], "হারাবে না")


def test_a_second_browser_overwrites_nothing_unasked_and_the_history_restores(tab, visit, collection, kept):
    tab.context.set_offline(True)
    line(tab, 1).fill("আমার লেখা")
    line(tab, 2).fill("আমার কথা")
    line(tab, 3).fill("শুধু আমার")
    other = visit(f"page/{kept.id}", device="phone")
    for number, text in ((1, "তাঁর লেখা"), (2, "তাঁর কথা"), (4, "শুধু তাঁর")):
        other.locator("textarea").nth(number - 1).fill(text)
    stored(other, collection, kept)

    tab.context.set_offline(False)
    tab.keyboard.press("Control+s")
    expect(tab.locator(".trouble q")).to_have_text(["তাঁর লেখা", "তাঁর কথা"])
    assert [each.text for each in collection.get(kept.id).lines] == ["তাঁর লেখা", "তাঁর কথা", "শুধু আমার", "শুধু তাঁর"]
    tab.get_by_role("button", name="Take theirs").last.click()
    click(tab, "Keep mine")
    texts = ["আমার লেখা", "তাঁর কথা", "শুধু আমার", "শুধু তাঁর"]
    assert [text for text, _ in stored(tab, collection, kept)] == texts
    expect_texts(tab, texts)

    click(tab, "The line's history")
    expect(tab.locator(".history [lang=bn]")).to_have_text(["আমার লেখা", "তাঁর লেখা", LINES[0]])
    check_access(tab)
    tab.get_by_role("button", name="Restore").first.click()
    expect(line(tab, 1)).to_have_value("তাঁর লেখা")
    assert collection.get(kept.id).lines[0].text == "তাঁর লেখা"


def test_typing_is_kept_when_a_new_reading_drops_its_line(tab, collection, kept):
    tab.context.set_offline(True)
    line(tab, 4).fill("আমার লেখা")
    page = reading()[1]
    collection.reread(kept.id, replace(page, lines=page.lines[:3], blocks=(), paragraphs=()), "bangla@2")
    tab.context.set_offline(False)
    tab.keyboard.press("Control+s")
    click(tab, "Keep mine")
    assert stored(tab, collection, kept) == [*as_read(LINES[:3]), ("আমার লেখা", "corrected")]
    expect(tab.locator("#read-by")).to_have_text("Read by bangla@2")


def test_a_hit_shows_the_handwriting_and_opens_its_word(visit, collection, kept):
    tab = visit()
    tab.get_by_role("searchbox").fill("বাদাম")  # It is only a candidate of বাতাস.
    tab.keyboard.press("Enter")
    expect(tab.locator(".hit")).to_contain_text(re.compile(f"{LINES[1]}.*letter.png.*Possibly বাদাম"))
    expect(tab.locator(".hit img")).not_to_have_class("pending")
    width, height = tab.locator(".hit img").evaluate("image => [image.naturalWidth, image.naturalHeight]")
    assert 20 < height < width < kept.width / 2

    tab.get_by_role("searchbox").fill("ভাষা")
    tab.keyboard.press("Enter")
    tab.get_by_role("link", name=LINES[2]).click()
    expect(line(tab, 3)).to_be_focused()
    assert selected(tab) == "ভাষা"


def test_a_long_list_comes_in_parts_and_is_as_it_was_after_a_visit_to_a_page(visit, collection):
    image, page = reading(["নদী"])
    for number in range(50):
        keep(collection, image, replace(page, source=f"scan-{number}.png"))
    tab = visit()
    expect(tab.locator(".card")).to_have_count(48)
    click(tab, "Show more")
    tab.get_by_role("link", name="scan-0.png").click()
    tab.get_by_role("link", name="Back to the list").click()
    expect(tab.get_by_role("link", name="scan-0.png")).to_be_in_viewport()


def test_next_to_check_leads_from_the_most_doubtful_line_to_the_next(visit, collection):
    worst = keep(collection, *reading(LINES[:2], dict.fromkeys(LINES[1].split(), ())))
    keep(collection, *reading(LINES[2:], dict.fromkeys(["সকাল", "কর্ম", "দেশ"], ())))
    tab = visit()
    click(tab, "Next to check")
    expect(tab.locator("textarea:focus")).to_have_value(LINES[1])
    tab.keyboard.press("Enter")
    expect(tab.locator("textarea:focus")).to_have_value(LINES[3])
    click(tab, "Skip")
    expect(tab.locator("textarea:focus")).to_have_value(LINES[2])
    assert (collection.totals().checked, collection.get(worst.id).lines[1].status) == (1, "confirmed")


def test_downloads_have_what_was_just_typed(tab):
    def downloaded(format):
        click(tab, "Download")
        tab.get_by_role("radio", name=format).check()
        with tab.expect_download() as download:
            tab.get_by_role("dialog").get_by_role("button", name="Download").click()
        return download.value.suggested_filename, Path(download.value.path())

    line(tab, 1).fill("আমার প্রিয় স্বদেশ")
    name, file = downloaded("Word")
    text = " ".join(each.text for each in docx.Document(str(file)).paragraphs)
    assert (name, "স্বদেশ" in text, "সোনার" in text) == ("letter.docx", True, False)
    name, file = downloaded("Searchable PDF")
    assert (name, "স্বদেশ" in pdf_texts(file)[0], "সোনার" in pdf_texts(file)[0]) == ("letter.pdf", True, False)


@pytest.mark.parametrize("device", DEVICES)
def test_every_view_passes_axe_and_fits_its_window(visit, collection, device):
    details = {"name": "নাম" * 40 + ".pdf", "unread": (Unread((0, 0, 30, 30), "drawing"),), "warnings": ("Too dark.",)}
    kept = [keep(collection, *reading(number=number, **details), file=b"a book") for number in (1, 2)][-1]
    collection.edit(kept.id, [Correct(line=kept.lines[0].id, revision=kept.revision, text="সংশোধিত")])
    tab = visit(device=device)
    views = {"": ".card", f"document/{kept.document}": ".crumb", "search?q=বাদাম": ".hit", f"page/{kept.id}": "textarea"}
    for address, sign in views.items():
        tab.evaluate("address => location.hash = `#/${address}`", address)
        expect(tab.locator(sign).first).to_be_visible()
        check_access(tab)
    scan, text = (tab.locator(each).bounding_box() for each in (".scan", ".text"))
    is_phone = device == "phone"
    assert (scan["y"] + scan["height"] <= text["y"] + 1, scan["y"] == text["y"]) == (is_phone, not is_phone)
    tab.locator(".bar .tools button").first.click()
    check_access(tab)
    tab.keyboard.press("Escape")

    labels = ["লাইন ২", "Line 2"][:: 1 if is_phone else -1]
    expect(tab.get_by_label(labels[0])).to_have_value(LINES[1])
    tab.locator("#language").click()
    expect(tab.get_by_label(labels[1])).to_have_value(LINES[1])
    expect(tab.locator("html")).to_have_attribute("lang", "en" if is_phone else "bn")


def test_every_text_is_in_both_languages_with_the_same_values(visit):
    strings = visit().evaluate("import('./assets/strings.js').then(module => module.STRINGS)")
    scripts = "".join(path.read_text("utf-8") for path in Path(serving_package.__file__).parent.glob("review/*.js"))
    assert set(re.findall(r'\bt\("(\w+)"', scripts)) <= set(strings)
    for english, bangla in strings.values():
        assert re.search("[অ-হ]", bangla), english
        assert set(re.findall(r"\{(\w+)", english)) == set(re.findall(r"\{(\w+)", bangla)), english


def test_what_the_released_page_left_unsaved_in_a_browser_is_offered_and_saved(visit, server, collection):
    file = unique_file(page_image(LINES[:2])[0])
    pages = ask(
        f"{server[0]}/v1/review", "POST", body=file, headers={"Authorization": f"Bearer {TOKEN}".encode()}
    ).json()["pages"]
    edits = {"text": "পুরোনো খসড়া", "saved": None, "confirmed": False, "deleted": False, "doubts": []}
    tab = visit()
    expect(tab.get_by_text("Choose files")).to_be_visible()
    tab.evaluate(
        """([bytes, pages, edits]) => new Promise((resolve) => {
            const [key, file] = [pages[0].id, new Blob([new Uint8Array(bytes)])];
            localStorage.setItem(`${key}/1/1`, edits);
            const opening = indexedDB.open("hastalipi", 1);
            opening.onupgradeneeded = () =>
                opening.result.createObjectStore("documents", {keyPath: "key"})
                    .put({key, name: "old.png", file, pages});
            opening.onsuccess = () => resolve(opening.result.close());
        })""",
        [list(file), pages, json.dumps(edits)],
    )
    tab.reload()
    click(tab, "Save them")
    expect(tab.locator(".card")).to_contain_text(re.compile("old.png.*50% checked"))
    assert [each.text for each in collection.get(pages[0]["id"]).shown_lines] == [LINES[0], "পুরোনো খসড়া"]
