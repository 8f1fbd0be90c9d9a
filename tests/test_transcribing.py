"""The steps of the transcribe DAG."""

import json

import pytest

from hastalipi.errors import SettingsError
from hastalipi.registry.registry import Registry
from hastalipi.store import open_store
from hastalipi_tasks import transcribe
from support.making import encoded, page_image, register, word_image


def transcribed(source, target, run, format="text"):
    job = transcribe.plan_job(str(source), str(target), None, format, run)
    count = sum(transcribe.read_batch(job, batch) for batch in transcribe.list_batches(job))
    transcribe.summarize(job)
    return count, json.loads(open_store(str(target)).get(transcribe.SUMMARY))


def test_each_input_gets_a_file_once_and_junk_is_listed(store):
    place = store.url.partition(" at ")[0] + "/scans"
    source, target = open_store(place), open_store(f"{place}/read")
    files = {"a.png": word_image("আকাশ"), "a.jpg": word_image("দেশ"), "more/খ.png": word_image("ঝঁঞঠঢ়ঙৈ")}
    for name, content in (
        {name: encoded(image) for name, image in files.items()} | {"bad.png": b"?", "x.txt": b""}
    ).items():
        source.put(name, content)
    count, summary = transcribed(place, f"{place}/read", "first")
    assert (count, target.get("a.png.txt").decode(), target.get("a.jpg.txt").decode()) == (3, "আকাশ\n", "দেশ\n")
    assert ([each["file"] for each in summary["unreadable"]], summary["doubtful"][0]["file"]) == (
        ["bad.png"],
        "more/খ.png",
    )

    source.put("bad.png", encoded(word_image("নদী")))
    count, summary = transcribed(place, f"{place}/read", "second")
    assert (count, summary["files"], summary["unreadable"]) == (1, 4, [])
    assert [transcribed(place, f"{place}/read", run, "pdf")[0] for run in ("third", "fourth")] == [4, 0]
    with pytest.raises(SettingsError, match="must differ"):
        transcribed(place, f"{place}/", "fifth")


def test_the_version_stays_pinned_and_page_xml_gets_a_file_for_each_page(tmp_path):
    (tmp_path / "in").mkdir()
    page = page_image(["আমার সোনার বাংলা"])[0]
    page.save(tmp_path / "in/two.tif", save_all=True, append_images=[page])
    job = transcribe.plan_job(str(tmp_path / "in"), str(tmp_path / "out"), None, "page", "run")
    Registry(open_store()).promote("bangla", register(open_store(), tmp_path / "model").version, "it cannot read")
    assert transcribe.read_batch(job, "1-1") == 1
    assert sorted(path.name for path in tmp_path.glob("out/*.xml")) == ["two.tif-page2.page.xml", "two.tif.page.xml"]


def test_a_file_that_stops_its_worker_twice_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    for name in "abc":
        word_image("আকাশ").save(tmp_path / f"in/{name}.png")
    job, real = (
        transcribe.plan_job(str(tmp_path / "in"), str(tmp_path / "out"), None, "text", "run"),
        transcribe._transcribe,
    )

    def dying(*arguments):
        if arguments[-1] == "b.png":
            raise SystemExit
        real(*arguments)

    monkeypatch.setattr(transcribe, "_transcribe", dying)
    for _ in range(2):
        with pytest.raises(SystemExit):
            transcribe.read_batch(job, "1-3")
    assert transcribe.read_batch(job, "1-3") == 1
    transcribe.summarize(job)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["files"], [each["file"] for each in summary["unreadable"]]) == (2, ["b.png"])
