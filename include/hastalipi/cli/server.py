"""Airflow's components as processes on loopback. Its own ``standalone`` would open log servers on every interface."""

import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import urllib3
from filelock import FileLock, Timeout

from hastalipi.cli.airflow_setup import AIRFLOW, airflow_environment, empty_database, run_airflow
from hastalipi.environment import home, thread_count, whole_number
from hastalipi.errors import SettingsError, TrainingError

USER = "admin"

_COMPONENTS = {"api-server": [], "dag-processor": [], "scheduler": ["--skip-serve-logs"]}
_SCHEDULED = ("reread", "retrain", "ingest")
_START_WITHIN = 180
_STOP_WITHIN = 15


def _check_port(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            raise SettingsError(
                f"Port {port} is busy or not allowed ({error.strerror}); choose another with --port."
            ) from error


def _secret(path: Path, key: str) -> str:
    """A random secret, made once and readable by this user alone."""
    if not path.exists():
        path.touch(0o600)
        path.write_text(json.dumps({key: secrets.token_urlsafe(18 if key == USER else 64)}))
    return str(json.loads(path.read_text())[key])


@contextmanager
def _component(name: str, environment: dict[str, str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as file:
        command = [*AIRFLOW, name, *_COMPONENTS[name]]
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file, start_new_session=True
        )
    try:
        yield process
    finally:
        # Tasks start sessions of their own, so the family has to be listed while its head is alive.
        family = []
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(process.pid).children(recursive=True)
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_STOP_WITHIN)
        for member in [process, *family]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()


def _healthy(url: str) -> bool:
    with suppress(urllib3.exceptions.HTTPError, ValueError, KeyError):
        health = urllib3.request("GET", f"{url}/api/v2/monitor/health", timeout=5, retries=False).json()
        return all(health[part]["status"] == "healthy" for part in ("scheduler", "dag_processor"))
    return False


def _start_ingesting(url: str, password: str) -> bool:
    """Unpause the DAGs and trigger ingestion. Returns False while Airflow has not parsed them yet."""
    with suppress(urllib3.exceptions.HTTPError, ValueError, KeyError):
        login = urllib3.request("POST", f"{url}/auth/token", json={"username": USER, "password": password}, timeout=30)
        headers = {"Authorization": f"Bearer {login.json()['access_token']}"}
        requests: list[tuple[str, str, dict[str, bool | None]]] = [
            ("PATCH", dag, {"is_paused": False}) for dag in _SCHEDULED
        ]
        requests.append(("POST", "ingest/dagRuns", {"logical_date": None}))
        return all(
            urllib3.request(method, f"{url}/api/v2/dags/{path}", json=body, headers=headers, timeout=30).status == 200
            for method, path, body in requests
        )
    return False


def _pause_schedules(environment: dict[str, str]) -> None:
    """The database remembers what an earlier start unpaused. This must run before the scheduler sees that."""
    run_airflow(environment, "dags", "pause", "--yes", "--treat-dag-id-as-regex", f"^({'|'.join(_SCHEDULED)})$")


def _supervise(environment: dict[str, str], folder: Path, url: str, password: str) -> None:
    with ExitStack() as stack:
        running = {
            name: stack.enter_context(_component(name, environment, folder / f"{name}.log")) for name in _COMPONENTS
        }
        deadline, ready = time.monotonic() + _START_WITHIN, False
        to_ingest = bool(environment.get("HASTALIPI_DATA"))
        try:
            while not (ended := [name for name, process in running.items() if process.poll() is not None]):
                if not ready and (ready := _healthy(url)):
                    if not to_ingest:
                        print("Without --data, the scheduled DAGs are paused.", file=sys.stderr, flush=True)
                    print(
                        f"Airflow is at {url}\nLog in as {USER} with the password {password}\nCtrl-C stops it.",
                        flush=True,
                    )
                if ready and to_ingest and _start_ingesting(url, password):
                    to_ingest = False
                    print("Ingestion has started; if the data is new, retraining follows.", file=sys.stderr, flush=True)
                if not ready and time.monotonic() > deadline:
                    raise TrainingError(f"Airflow did not start within {_START_WITHIN} s; its logs are in {folder}.")
                time.sleep(0.5)
        except KeyboardInterrupt:
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, signal.SIG_IGN)
            print("Stopping. A task that was running resumes at the next start.", file=sys.stderr)
            return
        raise TrainingError(f"Airflow's {ended[0]} has stopped; its log is {folder / ended[0]}.log.")


def serve(data: Path | None, profile: str | None, config: Path | None, port: int) -> None:
    """Run Airflow until a signal stops it."""
    _check_port(port)
    folder, url = home() / "airflow", f"http://127.0.0.1:{port}"
    folder.mkdir(0o700, parents=True, exist_ok=True)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        lock = FileLock(folder / "up.lock", timeout=0).acquire()
    except Timeout as error:
        raise SettingsError(f"Another `hastalipi up` is running with the home {home()}.") from error
    with lock:
        print("Starting Airflow…", file=sys.stderr, flush=True)
        has_data = bool(data or os.environ.get("HASTALIPI_DATA"))
        training = whole_number("HASTALIPI_TRAINING_SLOTS", 1) or 1
        reading = whole_number("HASTALIPI_READING_SLOTS", 1) or min(thread_count(), 2)
        environment = airflow_environment(folder, data, profile, config) | {
            "HASTALIPI_TRAINING_SLOTS": str(training),
            "HASTALIPI_READING_SLOTS": str(reading),
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": url,
            "AIRFLOW__API__INSTANCE_NAME": "Hastalipi",
            "AIRFLOW__API_AUTH__JWT_SECRET": _secret(folder / "jwt.json", "secret"),
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{url}/execution/",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": f"{USER}:admin",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(folder / "passwords.json"),
            "AIRFLOW__CORE__PARALLELISM": str(training + reading + 1),  # One process stays free for light tasks.
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": str(not has_data),
        }
        if (folder / "airflow.db").exists():
            run_airflow(environment, "db", "migrate")
            if not has_data:
                _pause_schedules(environment)
        else:
            shutil.copyfile(empty_database(), folder / "airflow.db")
        _supervise(environment, folder, url, _secret(folder / "passwords.json", USER))
