import json
import os
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

from hastalipi import Reader
from hastalipi.errors import RegistryError, StoreUnavailableError
from hastalipi.registry.bundle import MANIFEST, Bundle
from hastalipi.registry.prune import prunable
from hastalipi.registry.references import fetch
from hastalipi.registry.registry import AliasMovedError, Registry
from hastalipi.store import open_store
from hastalipi.store.steps import Steps
from support.making import register
from support.servers import S3Server

PUBLISH = """
import os, pathlib, sys
from support.making import register
from hastalipi.registry.registry import Registry
from hastalipi.store import open_store

store, writes = open_store(), int(sys.argv[2])

def dying(write):
    def counted(*arguments):
        global writes
        if (writes := writes - 1) == 0:
            os.kill(os.getpid(), 9)
        return write(*arguments)
    return counted

store.upload, store.create = dying(store.upload), dying(store.create)
print(flush=True)
sys.stdin.read()
manifest = register(store, pathlib.Path(sys.argv[1]), sys.argv[1], run=sys.argv[1])
Registry(store).promote("bangla", manifest.version, "test")
print(manifest.version)
"""


def publisher(folder, killed_at_write=0):
    """A process that registers and promotes once its input closes."""
    command = [sys.executable, "-c", PUBLISH, folder, str(killed_at_write)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=Path(__file__).parent)


def champion(store, folder, content="first"):
    manifest = register(store, folder, content)
    Registry(store).promote("bangla", manifest.version, content)
    return manifest


def test_versions_are_numbered_and_fetched_by_number_or_alias(store, tmp_path):
    champion(store, tmp_path / "model")
    register(store, tmp_path / "model", "second")
    assert (fetch("bangla@2").folder / "sequence.onnx").read_text() == "sequence.onnx second"
    assert [fetch(reference).manifest.version for reference in ("bangla@champion", "bangla", None)] == [1, 1, 1]
    for reference in ("bangla@3", "bangla@best", "other", "../bangla@1"):
        with pytest.raises(RegistryError, match=" no "):
            fetch(reference)


def test_without_a_champion_the_default_is_starter(store):
    assert fetch(None).folder == fetch("starter").folder


def test_rollback_walks_back_through_the_champions_and_is_on_record(store, tmp_path):
    registry = Registry(store)
    for content in ("first", "second", "third"):
        champion(store, tmp_path / "model", content)
    assert [registry.rollback("bangla", "worse") for _ in range(3)] == [2, 1, 0]
    assert Reader.load().name == Reader.load("bangla@champion").name == "starter"
    with pytest.raises(RegistryError, match="no earlier version"):
        registry.rollback("bangla", "worse")
    history = registry.history("bangla")
    assert [(move.version, move.why) for move in history] == [
        (1, "first"),
        (2, "second"),
        (3, "third"),
        (2, "worse"),
        (1, "worse"),
        (0, "worse"),
    ]
    assert all(move.who and move.when for move in history)
    champion(store, tmp_path / "model", "fourth")
    assert (registry.current("bangla"), registry.rollback("bangla", "worse")) == (4, 0)


def test_a_promotion_that_was_overtaken_is_refused(store, tmp_path):
    for content in ("first", "second"):
        champion(store, tmp_path / "model", content)
    register(store, tmp_path / "model", "third")
    with pytest.raises(AliasMovedError):
        Registry(store).promote("bangla", 3, "beat the first", replacing=1)
    assert Registry(store).current("bangla") == 2


@pytest.mark.slow
def test_eight_processes_get_eight_versions_and_lose_no_promotion(store, tmp_path):
    processes = [publisher(tmp_path / str(number)) for number in range(8)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        process.stdin.close()
    versions = [int(process.stdout.read()) for process in processes]
    assert [process.wait() for process in processes] == [0] * 8
    assert sorted(versions) == sorted(move.version for move in Registry(store).history("bangla")) == list(range(1, 9))
    for number, version in enumerate(versions):
        assert (
            fetch(f"bangla@{version}").folder / "lexicon.npy"
        ).read_text() == f"lexicon.npy {tmp_path / str(number)}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "versions"), [(2, [1]), (3, [1]), (4, [1, 2])], ids=["upload", "manifest", "promotion"]
)
def test_kill_9_leaves_the_champion_readable_and_the_retry_finishes(store, tmp_path, write, versions):
    champion(store, tmp_path / "old")
    killed = publisher(tmp_path / "new", write)
    killed.communicate()
    assert killed.returncode == -signal.SIGKILL
    assert (fetch(None).manifest.version, Registry(store).versions("bangla")) == (1, versions)
    publisher(tmp_path / "new").communicate()
    assert (fetch(None).manifest.version, Registry(store).versions("bangla")) == (2, [1, 2])


def test_every_flipped_bit_of_a_pulled_bundle_is_refused(tmp_path):
    store = open_store()
    folder = Registry(store).pull(register(store, tmp_path / "model"), tmp_path / "pulled").folder
    for path in folder.iterdir():
        whole = path.read_bytes()
        for bit in range(8 * len(whole)):
            path.write_bytes(whole[: bit // 8] + bytes([whole[bit // 8] ^ 1 << bit % 8]) + whole[bit // 8 + 1 :])
            with pytest.raises(RegistryError):
                Bundle.open(folder)
        path.write_bytes(whole)
    assert Bundle.open(folder).manifest.version == 1


def test_a_flipped_bit_in_the_store_is_refused_and_leaves_nothing_behind(store, tmp_path):
    register(store, tmp_path / "model")
    for entry in store.entries("registry/"):
        whole = store.get(entry.key)
        store.put(
            entry.key,
            whole[:20] + bytes([whole[20] ^ 1]) + whole[21:] if len(whole) > 20 else bytes([whole[0] ^ 1]) + whole[1:],
        )
        with pytest.raises(RegistryError, match="damaged"):
            Registry(store).pull(Registry(store).resolve("bangla@1"), tmp_path / "pulled")
        assert not (tmp_path / "pulled").exists()
        store.put(entry.key, whole)


def test_a_damaged_cache_is_fetched_again(store, tmp_path):
    champion(store, tmp_path / "model")
    (fetch("bangla").folder / "sequence.onnx").write_text("rot")
    assert (fetch("bangla").folder / "sequence.onnx").read_text() == "sequence.onnx first"


@pytest.mark.parametrize("name", ["../outside", "/tmp/outside", "..", "a/b", "a\\b"])
def test_a_manifest_cannot_name_a_path_outside_its_folder(tmp_path, name):
    manifest = register(open_store(), tmp_path)
    (tmp_path / MANIFEST).write_bytes(
        manifest.model_copy(update={"files": {name: manifest.files["lexicon.npy"]}}).sealed()
    )
    with pytest.raises(RegistryError, match="not a file inside the bundle"):
        Bundle.open(tmp_path)


def test_a_newer_format_is_refused_by_name(tmp_path):
    (tmp_path / MANIFEST).write_text(json.dumps({"format": 99, "layout": "unheard of"}))
    with pytest.raises(RegistryError, match="bundle format 99"):
        Bundle.open(tmp_path)


@pytest.mark.slow
def test_the_cache_serves_with_a_warning_while_the_store_is_down(tmp_path, monkeypatch, caplog):
    with S3Server(tmp_path) as server:
        for name, value in server.environment().items():
            monkeypatch.setenv(name, value)
        champion(open_store(), tmp_path / "model")
        fetch("bangla@champion")
        server.stop()
        assert fetch("bangla@champion").manifest.version == 1
        assert "using bangla@1 from the cache" in caplog.text
        with pytest.raises(StoreUnavailableError):
            fetch("bangla@2")


def test_prune_frees_checkpoints_and_spares_what_a_version_rests_on(store, tmp_path, cli):
    steps = Steps(store)

    def work(space):
        space.checkpoint.save(b"last epoch")
        (space.folder / "out").write_text("output")
        return {}

    source = steps.run("source", 1, [], None, work)
    used, unused = steps.run("used", 1, [source], None, work), steps.run("unused", 1, [source], None, work)
    store.put("checkpoints/running/abc", b"epoch 3")
    register(store, tmp_path / "model", steps={used: 1.0})
    young = {entry.key for entry in prunable(Registry(store), timedelta(days=1))}
    assert young == {f"checkpoints/{reference}" for reference in (source, used, unused)}
    assert cli("registry", "prune", "--days", "0", "--dry-run").returncode == 0
    assert len(store.entries("checkpoints/")) == 4
    assert cli("registry", "prune", "--days", "0").returncode == 0
    assert not store.entries("checkpoints/") + store.entries("steps/unused/")
    assert [steps.file(reference, "out").read_text() for reference in (source, used)] == ["output"] * 2
    assert fetch("bangla@1").manifest.version == 1


def test_prune_keeps_the_report_of_each_version(store, tmp_path, cli):
    steps = Steps(store)

    def report_of(model):
        def work(space):
            (space.folder / "report.html").write_text(model)
            return {"model": model}

        return steps.run("report", 1, [], model, work)

    register(store, tmp_path / "model")
    kept, stray = report_of("bangla@1"), report_of("bangla@9")
    assert cli("registry", "prune", "--days", "0").returncode == 0
    assert steps.file(kept, "report.html").read_text() == "bangla@1"
    assert not store.entries(f"steps/{stray}")


def test_the_commands_list_promote_pull_and_roll_back(store, tmp_path, cli):
    assert "empty" in cli("registry", "list").stdout
    champion(store, tmp_path / "model")
    register(store, tmp_path / "model", "second")
    assert "is now bangla@2" in cli("registry", "promote", "bangla@2", "--why", "[b]newer").stdout
    assert [row["aliases"] for row in json.loads(cli("registry", "list", "--json").stdout)] == [[], ["champion"]]
    assert "[b]newer" in cli("registry", "show", "bangla@champion").stdout
    (tmp_path / "pulled").mkdir()
    assert cli("registry", "pull", "bangla@champion", ".", cwd=tmp_path / "pulled").returncode == 0
    assert fetch(os.fspath(tmp_path / "pulled")).manifest.version == 2
    assert "not an empty folder" in cli("registry", "pull", "bangla@1", tmp_path / "pulled").stderr
    assert "is now bangla@1" in cli("registry", "rollback", "bangla").stdout


def test_a_clone_that_turns_line_ends_into_crlf_keeps_starter_whole(tmp_path):
    root = Path(__file__).parents[1]
    if not (root / ".git").exists():
        pytest.skip("this is not a clone")
    starter = "include/hastalipi/starter"
    files = subprocess.run(["git", "ls-files", starter], cwd=root, capture_output=True, text=True, check=True).stdout
    checkout = ["git", "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}/", "README.md"]
    subprocess.run([*checkout, *files.split()], cwd=root, check=True)
    assert b"\r\n" in (tmp_path / "README.md").read_bytes()
    assert Bundle.open(tmp_path / starter).manifest.files
