import shutil
import sqlite3
import sys
from contextlib import closing

import pytest

from hastalipi.cli.airflow_setup import airflow_environment, empty_database, run_airflow
from support.servers import free_ports, running, wait_for

pytestmark = [pytest.mark.workflow, pytest.mark.slow]


def test_without_data_the_schedules_of_an_earlier_start_are_paused_before_the_scheduler_runs(home, tmp_path):
    (folder := home / "airflow").mkdir(parents=True)
    shutil.copyfile(empty_database(), folder / "airflow.db")
    unpaused = {"AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false"}
    run_airflow(airflow_environment(folder, None, None, None) | unpaused, "dags", "reserialize")

    def active():
        with closing(sqlite3.connect(folder / "airflow.db")) as database:
            return {name for (name,) in database.execute("SELECT dag_id FROM dag WHERE NOT is_paused")}

    assert active() == {"ingest", "retrain", "reread", "studies", "transcribe"}
    with running([sys.executable, "-m", "hastalipi", "up", "--port", *free_ports(1)], tmp_path / "up.log") as up:
        wait_for(lambda: (folder / "scheduler.log").exists() or up.poll() is not None, "the scheduler", 300)
        assert active() == {"studies", "transcribe"}, (tmp_path / "up.log").read_text()
