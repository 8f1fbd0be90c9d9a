"""Running DAGs through Airflow without a server."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hastalipi.cli.airflow_setup import AIRFLOW, airflow_environment, empty_database
from hastalipi.environment import home
from hastalipi.errors import TrainingError
from hastalipi.store import open_store
from hastalipi.store.steps import Steps


class LocalAirflow:
    """Runs each DAG's tasks one after another, and shows their progress in place of Airflow's own log."""

    def __init__(self, environment: dict[str, str], log: Path) -> None:
        self._environment, self._log, self._started = environment, log, time.monotonic()

    def _say(self, message: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        print(f"[{minutes:3}:{seconds:02}] {message}", file=sys.stderr, flush=True)

    def run(self, dag: str, **params: object) -> dict[str, Any]:
        """Run a DAG, and return the last result of each of its steps. The first failure ends the run."""
        self._say(f"Airflow runs the {dag} DAG")
        results: dict[str, Any] = {}
        ours, theirs = os.pipe()
        command = [*AIRFLOW, "dags", "test", dag, "--conf", json.dumps(params)]
        environment = self._environment | {"HASTALIPI_EVENTS_FD": str(theirs)}
        with self._log.open("ab") as log, os.fdopen(ours) as events:
            airflow = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=[theirs]
            )
            os.close(theirs)
            try:
                for event in map(json.loads, events):
                    if "log" in event:
                        self._say(event["log"])
                    elif "step" in event:
                        results[event["step"]] = event["result"]
                    else:
                        with suppress(subprocess.TimeoutExpired):
                            airflow.wait(12 if "HASTALIPI_WEBHOOK" in environment else 1)  # Its log, its notification.
                        raise TrainingError(
                            event["error"] or f"A task crashed with {event['crash']}; the log is {self._log}."
                        )
                code = airflow.wait()
            finally:
                airflow.kill()
                airflow.wait()
        if code:
            cause = (
                "was killed, perhaps for want of memory; run again to resume" if code == -signal.SIGKILL else "failed"
            )
            raise TrainingError(f"The {dag} DAG {cause}. Airflow's log is {self._log}.")
        return results


@contextmanager
def local_airflow(profile: str | None, config: Path | None) -> Iterator[LocalAirflow]:
    """An Airflow with a database of its own, so that it disturbs neither `hastalipi up` nor another run."""
    logs = home() / "logs"
    logs.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with TemporaryDirectory(dir=logs, prefix=".airflow-") as folder:
        shutil.copyfile(empty_database(), Path(folder, "airflow.db"))
        environment = airflow_environment(Path(folder), None, profile, config) | {"HASTALIPI_RETRIES": "0"}
        yield LocalAirflow(environment, logs / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.log")


def saved_report(reference: str, name: str) -> Path:
    """Copy the one file of a report's step out of the store, to where a browser can open it."""
    steps, target = Steps(open_store()), home() / "reports" / f"{name}.html"
    (file,) = steps.record(reference).checksums
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(steps.file(reference, file), target)
    return target
