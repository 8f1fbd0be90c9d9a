"""`hastalipi train` and `hastalipi up`, through real Airflow, with the UI and the report in a real browser."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import urllib3
from playwright.sync_api import expect

from hastalipi.registry.registry import Registry
from hastalipi.store import open_store
from support.airflow import TINY, Api, sign_in
from support.making import page_image, write_pages, write_table, write_words
from support.servers import free_ports, running, wait_for, webhook

pytestmark = pytest.mark.workflow
HASTALIPI = [sys.executable, "-m", "hastalipi"]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A home in which the demo was trained, after one `kill -9` in the middle of the sequence reader."""
    home = tmp_path_factory.mktemp("demo")
    options = {"env": os.environ | {"HASTALIPI_HOME": str(home)}, "text": True}
    command = [*HASTALIPI, "train", "--config", TINY]
    with running(command, home / "killed.log", stderr=subprocess.PIPE, **options) as killed:
        assert any("sequence: epoch 1/" in line for line in killed.stderr)
    return SimpleNamespace(home=home, run=subprocess.run(command, capture_output=True, **options))


@pytest.fixture
def demo_home(demo, monkeypatch):
    monkeypatch.setenv("HASTALIPI_HOME", str(demo.home))
    return demo.home


@pytest.fixture
def migrated(demo, home):
    """Spares an empty home the making of Airflow's database."""
    (home / "cache").mkdir(parents=True)
    shutil.copy(*demo.home.glob("cache/airflow-*.db"), home / "cache")


def test_a_killed_run_resumes_and_promotes_a_demo_that_reads(demo, demo_home, cli):
    assert demo.run.returncode == 0, demo.run.stderr
    assert "sequence: resuming after epoch" in demo.run.stderr
    assert "demo@1 is the champion." in demo.run.stdout
    suggested = demo.run.stdout.partition("Next: hastalipi ")[2].split()
    assert cli(*suggested).returncode == 0
    assert Registry(open_store()).current("bangla") is None


def test_a_second_run_needs_no_airflow_and_without_its_note_skips_every_step(demo_home, cli):
    ended = cli("train", "--config", TINY)
    assert ("demo@1 is the champion." in ended.stdout, "Airflow" in ended.stderr) == (True, False)
    assert cli("registry", "prune", "--days", 0).returncode == 0
    assert "Airflow" not in cli("train", "--config", TINY).stderr, "the report is still there"
    shutil.rmtree(demo_home / "store/runs")
    ended = cli("train", "--config", TINY)
    assert ("demo@1 is the champion." in ended.stdout, "sequence: already done" in ended.stderr) == (True, True)
    assert "epoch" not in ended.stderr
    assert Registry(open_store()).versions("demo") == [1]


@pytest.mark.usefixtures("migrated")
def test_a_leak_fails_the_run_before_anything_is_trained_and_calls_the_webhook(tmp_path, cli, monkeypatch):
    rows = write_words(tmp_path / "data", 2, 2)
    write_table(
        tmp_path / "data",
        [[*row, "test" if row is rows[0] else "train"] for row in rows],
        ("file_name", "text", "writer", "split"),
    )
    with webhook() as (url, posted):
        monkeypatch.setenv("HASTALIPI_WEBHOOK", url)
        ended = cli("train", "--data", tmp_path / "data")
    assert ended.returncode == 1
    assert ended.stderr.splitlines()[-1].startswith("Leak: the writer w0")
    assert "retrain" not in ended.stderr
    assert [(message["task"], "Leak" in message["text"]) for message in posted] == [("validate", True)]


@pytest.mark.usefixtures("migrated")
def test_real_data_continues_from_starter_and_a_loser_keeps_its_reasons(tmp_path, cli, page):
    rows = write_words(tmp_path / "data", 6, 6)
    for index, row in enumerate(rows):
        row[0] = (tmp_path / "data" / row[0]).rename(tmp_path / "data" / f"{MARKUP}{row[0]}").name
        row[1] = {0: "<b>ৠ</b>"}.get(index % 6, row[1])
    write_table(tmp_path / "data", [*rows, [f"{MARKUP}.png", "আম", "w0"]])
    (tmp_path / "config.yaml").write_text(
        TINY.read_text()
        .replace("most_milliseconds: 10000", "most_megabytes: 1")
        .replace("adaptation:", "adaptation:\n  below_words: 0")
    )
    write_pages(tmp_path / "pages", 5)
    (tmp_path / "pages/train/9.gt.txt").write_text("ঝড়ঝঞ্ঝা ঘূর্ণিঝড়ে\nঢেঁকিছাঁটা ঐতিহ্যে", encoding="utf-8")
    page_image(["আমার সোনার বাংলা", "মানুষ দেশ ভাষা"])[0].save(tmp_path / "pages/train/9.png")
    (tmp_path / "datasets.yaml").write_text("datasets: {data: {path: data}, pages: {path: pages}}")
    ended = cli("train", "--data", tmp_path, "--profile", "quick", "--config", tmp_path / "config.yaml")
    assert "bangla@1 is kept, but is not the champion." in ended.stdout, ended.stderr
    shown = json.loads(cli("registry", "show", "bangla@1", "--json").stdout)
    assert (shown["lineage"]["parent"], shown["gate"]["rival"], shown["history"]) == ("starter", "starter", [])
    assert any(reason.startswith("Failed") and "MB" in reason for reason in shown["gate"]["reasons"])
    assert cli("read", tmp_path / "data" / rows[1][0], "--model", "bangla@1").stdout == f"{rows[1][1]}\n"

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(Path(re.search("Report: (.*)", ended.stdout)[1]).as_uri())
    page.get_by_text("The rows set aside").click()
    expect(page.get_by_text(MARKUP)).to_be_visible()
    expect(page.get_by_text("<b>ৠ</b>").first).to_be_visible()
    expect(page.locator("#gate")).to_contain_text("not passed")
    expect(page.get_by_text("do not fit their images")).to_contain_text("train/9.gt.txt")
    expect(page.get_by_role("cell", name="the pages held back from pages").first).to_be_visible()
    expect(page.get_by_role("columnheader", name="Splits and joins")).to_be_visible()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert len([url for url in requests if not url.startswith("data:")]) == 1


def test_up_names_a_busy_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        ended = cli("up", "--port", port := busy.getsockname()[1])
    assert (ended.returncode, f"Port {port} is busy" in ended.stderr) == (1, True)


def test_up_ingests_at_once_and_shows_the_models_behind_its_login(demo_home, page, tmp_path):
    (port,) = free_ports(1)
    (tmp_path / "empty").mkdir()
    command = [*HASTALIPI, "up", "--port", port, "--data", tmp_path / "empty"]
    environment = os.environ | {"HASTALIPI_TRAINING_SLOTS": "2"}
    with running(command, tmp_path / "up.log", env=environment, stdout=subprocess.PIPE, text=True) as up:
        url, password = up.stdout.readline().split()[-1], up.stdout.readline().split()[-1]
        family = {each.pid for each in psutil.Process(up.pid).children(recursive=True)}
        listening = {
            each.laddr.ip for each in psutil.net_connections() if each.status == "LISTEN" and each.pid in family
        }
        assert listening == {"127.0.0.1"}

        api = Api(url, password)
        assert (
            wait_for(lambda: api("GET", "dags/ingest/dagRuns").get("dag_runs"), "ingestion")[0]["run_type"] == "manual"
        )
        assert api("GET", "pools/training")["slots"] == 2
        assert urllib3.request("GET", f"{url}/hastalipi/models").status == 401

        sign_in(page, f"{url}/dags/retrain", password)
        page.get_by_role("button", name="Trigger").click()
        expect(page.get_by_text("How long to train")).to_be_visible()
        page.goto(url)
        page.get_by_role("link", name="Models").click()
        models = page.frame_locator("iframe")
        expect(models.get_by_role("img", name="CER of demo over its versions")).to_be_visible()
        version = models.get_by_role("region", name="demo@1")
        for text in ("champion", "Passed: Its CER is", "demo-evaluation"):
            expect(version).to_contain_text(text)
        page.screenshot(path=tmp_path / "models.png")
        version.get_by_role("link", name="Report").click()
        expect(models.get_by_role("img", name="Training curves of sequence")).to_be_visible()

        family = psutil.Process(up.pid).children(recursive=True)
        up.send_signal(signal.SIGINT)
        assert up.wait(120) == 0
        assert not [each for each in psutil.wait_procs(family, 20)[1] if each.status() != psutil.STATUS_ZOMBIE]
