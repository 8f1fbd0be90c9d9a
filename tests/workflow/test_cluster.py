"""The services of docker-compose.yaml as processes, with the file's own commands and settings."""

import json
import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
import urllib3
from playwright.sync_api import expect

from hastalipi import Reader
from hastalipi.store import open_store
from hastalipi_tasks.context import steps
from support.airflow import TINY, Api, sign_in
from support.compose import ROOT, make_secrets, postgres, services_of
from support.making import WORDS, encoded, page_image
from support.servers import free_ports, is_listening, kill, running, wait_for, webhook

pytestmark = pytest.mark.workflow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, s3_server):
    binaries, folder = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None), tmp_path_factory.mktemp("cluster")
    if not binaries or not shutil.which("redis-server"):
        pytest.skip("PostgreSQL and Redis are not installed")
    secrets = make_secrets(folder)
    chosen = {"CPU_QUEUES": "default", "INGEST_SCHEDULE": "none", "RETRAIN_SCHEDULE": "none", "TRAINING_SLOTS": "2"}
    database, broker, api_port = free_ports(3)
    ports = {"postgres:5432": database, "redis:6379": broker, "api-server:8080": api_port, "minio:9000": s3_server.port}
    store = s3_server.environment() | {"HASTALIPI_STORE": "s3://cluster"}

    def start(service, *more, name=None, **variables):
        """One service, in a home of its own, with the container network's names turned into loopback ports."""
        environment, home = json.dumps(services[service]["environment"]), folder / (name or service)
        for address, port in ports.items():
            environment = environment.replace(address, f"127.0.0.1:{port}")
        home.mkdir()
        environment = os.environ | json.loads(environment) | store | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "HASTALIPI_HOME": str(home / "state"),
            "HASTALIPI_CONFIG": str(TINY),
            "HASTALIPI_DEVICE": "cpu",
            "HASTALIPI_RETRIES": "5",  # On a busy machine, the GPU worker takes more than two retries to start.
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(api_port),
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",
            "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "40",
        } | variables  # fmt: skip
        command = [part.replace("$$", "$") for part in services[service]["command"]]
        more += ("--skip-serve-logs", "--celery-hostname", home.name) * ("worker" in service)
        return stack.enter_context(running([*command, *more], folder / f"{home.name}.log", env=environment, cwd=home))

    with ExitStack() as stack:
        hook, posted = stack.enter_context(webhook())
        services = services_of(folder, WEBHOOK=hook, WEBHOOK_EVENTS="failure,promotion", **chosen)
        stack.enter_context(postgres(binaries, database, secrets["POSTGRES_PASSWORD"], folder / "postgres.log"))
        redis = [*services["redis"]["command"], "--bind", "127.0.0.1", "--port", broker, "--save", ""]
        stack.enter_context(running(redis, folder / "redis.log", cwd=folder))
        assert start("init").wait() == 0, (folder / "init.log").read_text()
        scheduler = start("scheduler")
        start("api-server")
        start("dag-processor")
        start("cpu-worker", "--concurrency", 3)
        wait_for(lambda: is_listening(api_port), "the API server", 300)
        api = Api(f"http://127.0.0.1:{api_port}", secrets["ADMIN_PASSWORD"])
        api.unpause("ingest", "retrain", "transcribe")
        yield SimpleNamespace(
            api=api, start=start, folder=folder, store=store, posted=posted, secrets=secrets, scheduler=scheduler
        )
    assert not list(folder.glob("*/state/store"))
    assert not any(s3_server.secret in log.read_text() for log in folder.rglob("*.log"))


@pytest.fixture(autouse=True)
def same_store(cluster, monkeypatch):
    for name, value in cluster.store.items():
        monkeypatch.setenv(name, value)


def logs(cluster, worker, dag, task="*"):
    return list(cluster.folder.glob(f"{worker}/logs/dag_id={dag}/*/task_id={task}/**/*.log"))


@pytest.fixture(scope="module")
def gpu_worker(cluster):
    """It starts only after a retraining has said that it is missing."""
    cluster.api.trigger("ingest", config={"gate": {"most_megabytes": 99}})
    assert cluster.api.finished("ingest", 1)[0]["state"] == "success"
    wait_for(
        lambda: any(
            "No Celery worker takes" in log.read_text() for log in logs(cluster, "*", "retrain", "check_workers")
        ),
        "a word on the missing worker",
    )
    return cluster.start("gpu-worker")


@pytest.mark.usefixtures("gpu_worker")
def test_training_waits_aloud_for_the_gpu_worker_and_its_promotion_shows(cluster, page):
    api = cluster.api
    assert [api("GET", f"pools/{name}")["slots"] for name in ("training", "reading")] == [2, 1]
    run, tasks = api.finished("retrain", 1)
    assert (run["run_type"], run["state"]) == ("asset_triggered", "success")
    assert Reader.load("demo@champion").manifest.version == 1
    plan = api("GET", f"dags/retrain/dagRuns/{quote(run['dag_run_id'])}/taskInstances/plan/xcomEntries/return_value")
    assert steps().summary(plan["value"])["settings"]["gate"]["most_megabytes"] == 99  # From the form of ingest.

    def ran_on(worker):
        return {path.name.removeprefix("task_id=") for path in cluster.folder.glob(f"{worker}/logs/dag_id=retrain/*/*")}

    training = {task["task_id"] for task in tasks if task["queue"] == "gpu"}
    skipped = {task["task_id"] for task in tasks if task["state"] == "skipped"}
    assert (
        {"sequence_reader.train", "pretraining.recognizer", "detector.fine_tune_noisy"}
        <= training
        == ran_on("gpu-worker")
    )
    assert ran_on("cpu-worker") == {task["task_id"] for task in tasks} - training - skipped
    assert skipped == {"reject", "unchanged"}
    (log,) = logs(cluster, "gpu-worker", "retrain", "sequence_reader.train")
    assert "sequence: training on the CPU" in log.read_text()

    (news,) = [each["extra"] for each in api("GET", "assets/events")["asset_events"] if each["name"] == "champion"]
    assert (news["model"], news["version"], 0 < news["cer"] < 1) == ("demo@1", 1, True)
    assert [(each["event"], each["cer"]) for each in cluster.posted] == [("promotion", news["cer"])]

    sign_in(
        page, f"{api.url}/dags/retrain/runs/{run['dag_run_id']}/tasks/report/details", cluster.secrets["ADMIN_PASSWORD"]
    )
    link = page.get_by_role("link", name="Report", exact=True).get_attribute("href")
    assert urllib3.request("GET", api.url + link).status == 401
    page.screenshot(path=cluster.folder / "grid.png")
    page.goto(api.url + link)
    expect(page.get_by_role("heading", name="demo@1")).to_be_visible()


def test_two_workers_transcribe_a_prefix_although_one_is_killed_halfway(cluster):
    source, target = open_store("s3://cluster/scans"), open_store("s3://cluster/texts")
    lines = [" ".join(WORDS[at : at + 3]) for at in range(3)]
    files = [encoded(page_image([line] * 2)[0]) for line in lines]
    # With the junk, these make four full batches. The first worker has three processes, so the second must take one,
    # and whichever that is lasts long enough to be cut short.
    count = 79
    for number in range(count):
        source.put(f"{number:02}.png", files[number % 3])
    source.put("junk.png", b"junk")
    doomed = cluster.start("cpu-worker", "--concurrency", 1, name="doomed")
    wait_for(lambda: "doomed ready" in (cluster.folder / "doomed.log").read_text(), "the second worker")
    assert cluster.api("PATCH", "pools/reading", pool="reading", slots=4, include_deferred=False)["slots"] == 4
    cluster.api.trigger("transcribe", source="s3://cluster/scans", target="s3://cluster/texts", model="starter")

    def halfway():
        taken = [log.parent.name.removeprefix("map_index=") for log in logs(cluster, "doomed", "transcribe", "read")]
        return any(target.get(f"{20 * int(batch) + 1:02}.png.txt") for batch in taken)

    wait_for(halfway, "the second worker to be in a batch", 300)
    kill(doomed)
    run, tasks = cluster.api.finished("transcribe", 1)
    assert (run["state"], max(task["try_number"] for task in tasks)) == ("success", 2)
    assert [task["task_id"] for task in tasks].count("read") == 4
    for number in range(count):
        assert target.get(f"{number:02}.png.txt").decode().splitlines() == [lines[number % 3]] * 2
    summary = json.loads(target.get("summary.json"))
    assert (summary["files"], [each["file"] for each in summary["unreadable"]]) == (count, ["junk.png"])


def test_a_training_outwaits_the_queue_timeout(cluster, gpu_worker):
    api, task = cluster.api, "sequence_reader.distil_student"
    run, _ = api.finished("retrain", 1)
    kill(gpu_worker)
    kill(cluster.scheduler)
    short = {
        f"AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT{end}": value for end, value in (("", "5"), ("_CHECK_INTERVAL", "1"))
    }
    cluster.start("scheduler", name="impatient", **short)
    cleared = {"dag_run_id": run["dag_run_id"], "task_ids": [task], "only_failed": False, "dry_run": False}
    assert api("POST", "dags/retrain/clearTaskInstances", **cleared)["total_entries"] == 1

    def timeouts():
        return sum("stuck" in each["event"] for each in api("GET", f"eventLogs?task_id={task}")["event_logs"])

    wait_for(lambda: timeouts() >= 3, "the timeout at which Airflow would fail the task by default", 300)
    cluster.start("gpu-worker", name="late")
    assert api.finished("retrain", 1)[0]["state"] == "success"
    assert logs(cluster, "late", "retrain", task)
