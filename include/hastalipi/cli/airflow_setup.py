"""Setting Airflow up for this machine: its own home, loopback only, and Hastalipi's DAGs alone."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from hastalipi.cli.common import require_training
from hastalipi.environment import home
from hastalipi.errors import SettingsError, TrainingError
from hastalipi.files import aside

AIRFLOW = [sys.executable, "-m", "airflow"]


def require_airflow(command: str) -> None:
    """Stop unless Airflow can run here. On Windows, say so before anyone installs the training extra in vain."""
    if sys.platform == "win32":
        raise SettingsError(
            f"`hastalipi {command}` needs Airflow, which does not run on Windows; use WSL 2 or Docker Compose, "
            "as docs/operating.md describes."
        )
    require_training(command)


def airflow_environment(folder: Path, data: Path | None, profile: str | None, config: Path | None) -> dict[str, str]:
    """The variables for an Airflow whose home is `folder`. Those of any other Airflow on this machine are left out."""
    spec = find_spec("hastalipi_dags")
    assert spec is not None
    assert spec.origin is not None
    environment = {name: value for name, value in os.environ.items() if not name.startswith("AIRFLOW")}
    store = environment.get("HASTALIPI_STORE")
    if store and "://" not in store:
        environment["HASTALIPI_STORE"] = str(Path(store).expanduser().absolute())
    chosen = {"DATA": data and data.absolute(), "PROFILE": profile, "CONFIG": config and config.absolute()}
    return environment | {f"HASTALIPI_{name}": str(value) for name, value in chosen.items() if value} | {
        "HASTALIPI_HOME": str(home()),
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "AIRFLOW_HOME": str(folder),
        "AIRFLOW__CORE__DAGS_FOLDER": str(Path(spec.origin).parent),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
        "AIRFLOW__API__HOST": "127.0.0.1",
    }  # fmt: skip


def run_airflow(environment: dict[str, str], *arguments: str) -> None:
    """Run one of Airflow's commands to its end."""
    ended = subprocess.run([*AIRFLOW, *arguments], env=environment, capture_output=True, text=True, check=False)
    if ended.returncode:
        last_line = (ended.stderr or ended.stdout).strip().rpartition("\n")[2]
        raise TrainingError(f"`airflow {' '.join(arguments[:2])}` failed: {last_line}")


def empty_database() -> Path:
    """A migrated SQLite database to copy, made once for each version of Airflow."""
    database = home() / "cache" / f"airflow-{version('apache-airflow')}.db"
    if not database.exists():
        with aside(database) as folder:
            folder.mkdir()
            run_airflow(airflow_environment(folder, None, None, None), "db", "migrate")
            with closing(sqlite3.connect(folder / "airflow.db")) as connection:
                connection.execute("VACUUM INTO ?", [str(folder / "whole.db")])  # Takes in the write-ahead log.
            (folder / "whole.db").replace(database)
    return database
