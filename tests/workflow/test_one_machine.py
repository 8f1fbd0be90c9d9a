"""`hastalipi train` and `hastalipi up`, through real Airflow, with the UI and the report in a real browser."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import urllib3
from playwright.sync_api import expect

from hastalipi.registry.registry import Registry
from hastalipi.store import open_store
from support.airflow import TINY, Api
from support.making import page_image, write_pages, write_table, write_words
from support.servers import free_ports, running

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


def test_a_second_run_skips_every_step(demo_home, cli):
    ended = cli("train", "--config", TINY)
    assert "demo@1 is the champion." in ended.stdout
    assert "sequence: already done" in ended.stderr
    assert "done in" not in ended.stderr
    assert Registry(open_store()).versions("demo") == [1]


@pytest.mark.usefixtures("migrated")
def test_a_leak_fails_the_run_before_anything_is_trained_and_calls_the_webhook(tmp_path, cli, monkeypatch):
    rows = write_words(tmp_path / "data", 2, 2)
    write_table(
        tmp_path / "data",
        [[*row, "test" if row is rows[0] else "train"] for row in rows],
        ("file_name", "text", "writer", "split"),
    )
    posted = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.setenv("HASTALIPI_WEBHOOK", f"http://127.0.0.1:{server.server_port}/hook")
        try:
            ended = cli("train", "--data", tmp_path / "data")
        finally:
            server.shutdown()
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
    (tmp_path / "config.yaml").write_text(TINY.read_text().replace("most_milliseconds: 10000", "most_megabytes: 1"))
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
    expect(page.get_by_role("cell", name="the pages held back from pages")).to_be_visible()
    expect(page.get_by_role("columnheader", name="Splits and joins")).to_be_visible()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert len([url for url in requests if not url.startswith("data:")]) == 1


def test_up_names_a_busy_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        ended = cli("up", "--port", port := busy.getsockname()[1])
    assert (ended.returncode, f"Port {port} is busy" in ended.stderr) == (1, True)


def test_an_operator_logs_in_runs_the_dags_and_finds_the_report(demo_home, page, tmp_path):
    (port,) = free_ports(1)
    environment = os.environ | {
        "HASTALIPI_INGEST_SCHEDULE": "none",
        "HASTALIPI_RETRAIN_SCHEDULE": "none",
        "HASTALIPI_TRAINING_SLOTS": "2",
    }
    command = [*HASTALIPI, "up", "--port", port, "--config", TINY]
    with running(command, tmp_path / "up.log", env=environment, stdout=subprocess.PIPE, text=True) as up:
        url, password = up.stdout.readline().split()[-1], up.stdout.readline().split()[-1]
        family = psutil.Process(up.pid).children(recursive=True)
        listening = {
            each.laddr.ip
            for each in psutil.net_connections()
            if each.status == "LISTEN" and each.pid in {p.pid for p in family}
        }
        assert listening == {"127.0.0.1"}

        api = Api(url, password)
        api.unpause("ingest", "retrain")
        api.trigger("ingest")
        run, tasks = api.finished("ingest", 1)
        assert (run["state"], [task["state"] for task in tasks if task["task_id"] == "announce"]) == (
            "success",
            ["skipped"],
        )
        assert not api.runs("retrain")

        page.goto(f"{url}/dags/retrain")
        page.locator("input[name=username]").fill("admin")
        page.locator("input[name=password]").fill(password)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("button", name="Trigger").click()
        expect(page.get_by_text("How long to train")).to_be_visible()
        page.get_by_role("dialog").get_by_role("button", name="Trigger").last.click()
        run, _ = api.finished("retrain", 1)
        assert run["state"] == "success"

        page.goto(f"{url}/dags/retrain/runs/{run['dag_run_id']}/tasks/report/details")
        for group in ("synthesize", "sequence_reader", "detector", "release"):
            expect(page.get_by_text(group).first).to_be_visible()
        link = page.get_by_role("link", name="Report", exact=True).get_attribute("href")
        assert urllib3.request("GET", url + link).status == 401
        page.goto(url + link)
        expect(page.get_by_role("heading", name="demo@1")).to_be_visible()
        expect(page.get_by_role("img", name="Training curves of sequence")).to_be_visible()

        family = psutil.Process(up.pid).children(recursive=True)
        up.send_signal(signal.SIGINT)
        assert up.wait(120) == 0
        assert not [each for each in psutil.wait_procs(family, 20)[1] if each.status() != psutil.STATUS_ZOMBIE]
