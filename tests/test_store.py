import logging
import os
import resource
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hastalipi.errors import SettingsError, StoreError, StoreUnavailableError
from hastalipi.store import open_store
from hastalipi.store.steps import Steps
from support.servers import S3Server


def test_objects_are_written_listed_and_deleted(store, tmp_path):
    (tmp_path / "file").write_bytes(b"large")
    store.put("a/one", b"old")
    store.put("a/one", b"1")
    store.upload("a/b/দুই", tmp_path / "file")
    store.put("ab/other", b"")
    store.download("a/b/দুই", tmp_path / "copy")
    assert (store.get("a/one"), store.get("a/none"), (tmp_path / "copy").read_bytes()) == (b"1", None, b"large")
    assert [(entry.key, entry.size) for entry in store.entries("a/")] == [("a/b/দুই", 5), ("a/one", 1)]
    store.delete("a/one")
    store.delete("a/one")
    assert store.get("a/one") is None


def test_the_start_of_an_object_is_read_under_a_prefix_with_odd_characters(store):
    inner = open_store(store.url.partition(" at ")[0] + "/scans#1?")
    inner.put("full", b"abcdef")
    inner.put("empty", b"")
    assert [store.head(f"scans#1?/{key}", 4) for key in ("full", "empty", "none")] == [b"abcd", b"", b""]
    assert inner.head("full", 100) == b"abcdef"


def test_a_failed_download_leaves_no_file(store, tmp_path):
    with pytest.raises(StoreError, match="missing"):
        store.download("missing", tmp_path / "out" / "copy")
    assert not list(tmp_path.glob("out/*"))


def test_one_of_many_creators_wins(store):
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda number: store.create("key", b"%d" % number), range(8)))
    assert won.count(True) == 1
    assert store.get("key") == b"%d" % won.index(True)


def test_a_step_runs_again_only_when_its_inputs_settings_or_version_change(store):
    steps, calls = Steps(store), []

    def work(space):
        calls.append(1)
        (space.folder / "out").write_text("result")
        return {"n": len(calls)}

    first = steps.run("step", 1, [], {"size": 1}, work)
    assert steps.run("step", 1, [], {"size": 1}, work) == first
    others = [
        steps.run("step", *changed, work)
        for changed in [(2, [], {"size": 1}), (1, [first], {"size": 1}), (1, [], {"size": 2})]
    ]
    assert len({first, *others}) == len(calls) == 4
    assert (steps.summary(first), steps.file(first, "out").read_text()) == ({"n": 1}, "result")
    assert steps.lineage(others[1]) == sorted([first, others[1]])


def test_a_failed_step_leaves_only_its_checkpoint(store):
    def failing(space):
        (space.folder / "half").write_text("x")
        space.checkpoint.save(b"epoch 3")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Steps(store).run("step", 1, [], None, failing)
    assert not store.entries("steps/")
    reference = Steps(store).run("step", 1, [], None, lambda space: {"from": space.checkpoint.load().decode()})
    assert Steps(store).summary(reference) == {"from": "epoch 3"}
    assert not Steps(store).record(reference).checksums


def test_a_write_that_runs_out_of_room_is_one_sentence_and_keeps_the_old_object(store, tmp_path):
    store.put("big", bytes(100_000))
    store.put("key", b"old")
    target = store.local_path("key") or tmp_path / "key"
    target.write_bytes(b"old")
    script = (
        "import sys, pathlib, hastalipi.store, hastalipi.errors\n"
        "try: hastalipi.store.open_store().download('big', pathlib.Path(sys.argv[1]))\n"
        "except hastalipi.errors.StoreError as error: print(error)"
    )
    ended = subprocess.run(
        [sys.executable, "-B", "-c", script, target],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
        capture_output=True,
        text=True,
    )
    assert ended.stdout.endswith("File too large.\n")
    assert target.read_bytes() == b"old"
    assert not list(target.parent.glob("*.partial"))


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("AWS_SECRET_ACCESS_KEY", "not-the-secret", "secret in AWS_SECRET_ACCESS_KEY is wrong"),
        ("AWS_ACCESS_KEY_ID", "nobody", "does not know the key"),
        ("HASTALIPI_STORE", "s3://no-such-bucket/x", "bucket does not exist"),
    ],
)
def test_a_refusal_names_its_cause_and_no_secret(s3_store, monkeypatch, caplog, cli, variable, value, cause):
    monkeypatch.setenv(variable, value)
    caplog.set_level(logging.INFO)
    with pytest.raises(StoreError, match=cause):
        open_store().get("key")
    ended = cli("registry", "list")
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert cause in ended.stderr
    assert os.environ["AWS_SECRET_ACCESS_KEY"] not in ended.stderr + caplog.text


def test_requests_wait_for_a_server_that_comes_back_and_give_up_on_one_that_does_not(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    with S3Server(tmp_path) as server:
        for name, value in server.environment().items():
            monkeypatch.setenv(name, value)
        open_store().put("before", b"kept")
        server.stop()
        with pytest.raises(StoreUnavailableError, match="does not answer") as raised:
            open_store(patience=0.5).create("key", b"x")
        restart = threading.Thread(target=server.start)
        restart.start()
        assert open_store(patience=120).create("key", b"x")
        restart.join()
        assert open_store().get("before") == b"kept"
    assert "trying again" in caplog.text
    assert not any(secret in caplog.text + str(raised.value) for secret in (server.secret, "Signature"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("status", "code", "passes"),
    [(503, "XMinioServerNotInitialized", True), (503, "SlowDownRead", True), (507, "XMinioStorageFull", False)],
)
def test_the_status_and_not_the_code_says_whether_to_wait(monkeypatch, status, code, passes):
    # A read, the three requests of the probe, and a write.
    answers = [status, 200, status, 200, 412, 204, status, 200]

    class Starting(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            own = answers.pop(0)
            body = {200: b"kept", 204: b""}.get(own, f"<Error><Code>{code}</Code></Error>".encode())
            self.send_response(own)
            self.send_header("Content-Type", "application/xml")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_PUT = do_DELETE = answer

    with HTTPServer(("127.0.0.1", 0), Starting) as server:
        threading.Thread(target=server.serve_forever).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "made-up")
        store = open_store("s3://bucket", patience=60)
        try:
            if passes:
                assert (store.get("key"), store.create("key", b"x"), answers) == (b"kept", True, [])
            else:
                with pytest.raises(StoreError, match="disk is full"):
                    store.get("key")
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("location", "cause"), [("s3://bucket", "AWS_ENDPOINT_URL"), ("gs://bucket", "folder or s3://")]
)
def test_a_store_that_is_not_fully_named_is_refused(location, cause, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "made-up")
    with pytest.raises(SettingsError, match=cause):
        open_store(location)
