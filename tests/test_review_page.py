"""The review page in a real browser."""

import base64
from pathlib import Path

import pytest
from playwright.sync_api import expect

from hastalipi.corrections.shelf import Corrections
from hastalipi.store import open_store
from support.making import encoded, page_image
from support.servers import serving

# Nonsense leaves the reader in doubt, however well it is written.
LINES = ["আমার সোনার বাংলা", "আকাশ ঝঁঞঠঢ়ঙৈ নদী", "মানুষ ঋঢঁষ্ঠ্যঞৌ ভাষা", "সকাল কর্ম উত্তর"]
MARKUP = "<img src=x onerror=alert(1)>"


def stored():
    return [line.text for page in Corrections(open_store()).pages() for line in page.lines]


def selected(page):
    script = "field => [field.ariaLabel, field.value.slice(field.selectionStart, field.selectionEnd)]"
    return page.locator("textarea:focus").evaluate(script)


@pytest.mark.parametrize("width", [390, 1300])
def test_the_page_asks_for_the_token_takes_a_dropped_file_and_fits_its_window(page, tmp_path, width):
    with serving(tmp_path / "log", HASTALIPI_TOKEN="secret") as (url, _):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(url)
        page.get_by_label("needs its token").fill("secret")
        page.keyboard.press("Enter")
        expect(page.locator("#unlock")).to_be_hidden()
        files = {"junk.png": b"junk", f"{MARKUP}.png": encoded(page_image(LINES[:1] * 2)[0])}
        page.evaluate(
            """files => {
                const dataTransfer = new DataTransfer();
                for (const [name, bytes] of Object.entries(files))
                    dataTransfer.items.add(new File([Uint8Array.from(atob(bytes), each => each.charCodeAt(0))], name));
                dispatchEvent(new DragEvent("drop", {dataTransfer}));
            }""",
            {name: base64.b64encode(content).decode() for name, content in files.items()},
        )
        expect(page.get_by_role("status")).to_contain_text("junk.png: Cannot read the file")
        expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator(".line img").first.bounding_box()["y"] < page.get_by_label("Line 1").bounding_box()["y"]


def test_a_page_is_corrected_with_the_keyboard_alone_and_nothing_is_lost(page, tmp_path):
    page_image(LINES)[0].save(tmp_path / "page.png")
    requests, keys = [], page.keyboard
    page.on("request", lambda request: requests.append(request.url))
    with serving(tmp_path / "log") as (url, _):
        page.goto(url)
        page.locator("#files").set_input_files(tmp_path / "page.png")
        first, second, third, _ = (page.get_by_label(f"Line {number}") for number in range(1, 5))
        expect(second).to_be_focused()
        assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(font => font.status))") == ["loaded"]
        doubt = selected(page)
        assert doubt[1] == page.locator("mark").first.text_content()
        keys.press("Tab")
        assert selected(page) != doubt
        keys.press("Shift+Tab")
        assert selected(page) == doubt

        candidate = page.locator(".line:focus-within .candidates button").first.text_content()
        keys.press("Alt+Digit1")
        assert candidate in second.input_value()
        chosen = second.input_value()

        third.focus()
        keys.press("Control+a")
        method = page.context.new_cdp_session(page)
        for text in ("k", "ক", "কি"):
            method.send(
                "Input.imeSetComposition", {"text": text, "selectionStart": len(text), "selectionEnd": len(text)}
            )
        method.send("Input.insertText", {"text": "কিছু "})
        keys.type(MARKUP)
        keys.press("Enter")
        keys.press("Alt+Delete")

        page.reload()
        expect(third).to_have_value(f"কিছু {MARKUP}")
        expect(page.locator(".state")).to_have_text(["", "edited", "edited", "deleted"])
        assert stored() == []
        keys.press("Control+s")
        expect(page.get_by_role("status")).to_have_text("Saved 2 lines.")
        assert stored() == [chosen, f"কিছু {MARKUP}"]

        first.press("Enter")
        second.fill("া")
        third.fill("শেষ কথা")
        page.get_by_role("button", name="Save 3 lines").click()
        expect(page.get_by_role("status")).to_contain_text("Line 2: the label")
        assert stored() == [LINES[0], chosen, "শেষ কথা"]
        page.get_by_role("button", name="Withdraw").nth(1).click()
        expect(page.get_by_role("status")).to_contain_text("withdrawn")
        assert stored() == [LINES[0], "শেষ কথা"]

        with page.expect_download() as download:
            page.get_by_role("button", name="Download").click()
        assert Path(download.value.path()).read_text("utf-8").splitlines() == [LINES[0], second.input_value(), "শেষ কথা"]
    assert all(each.startswith((url, "data:", "blob:")) for each in requests)
