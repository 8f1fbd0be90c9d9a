"""Airflow's REST API, as an operator's script would use it."""

import time
from pathlib import Path
from urllib.parse import quote

import urllib3

from support.servers import wait_for

TINY = Path(__file__).with_name("tiny.yaml")


def sign_in(page, url, password):
    page.goto(url)
    page.locator("input[name=username]").fill("admin")
    page.locator("input[name=password]").fill(password)
    page.get_by_role("button", name="Sign in").click()


class Api:
    def __init__(self, url, password):
        self.url = url
        self.token = urllib3.request(
            "POST", f"{url}/auth/token", json={"username": "admin", "password": password}
        ).json()["access_token"]

    def __call__(self, method, path, **body):
        headers = {"Authorization": f"Bearer {self.token}"}
        return urllib3.request(
            method, f"{self.url}/api/v2/{path}", json=body or None, headers=headers, timeout=120
        ).json()

    def unpause(self, *dags):
        for dag in dags:
            wait_for(lambda dag=dag: self("PATCH", f"dags/{dag}", is_paused=False).get("dag_id"), f"the {dag} DAG")

    def trigger(self, dag, **conf):
        self("POST", f"dags/{dag}/dagRuns", logical_date=None, conf=conf)

    def runs(self, dag):
        return self("GET", f"dags/{dag}/dagRuns?order_by=id")["dag_runs"]

    def tasks(self, dag, run):
        return self("GET", f"dags/{dag}/dagRuns/{quote(run['dag_run_id'])}/taskInstances?limit=100")["task_instances"]

    def finished(self, dag, count):
        """The DAG's nth run, once it has ended, and its tasks."""

        def ended():
            time.sleep(2)
            return [run for run in self.runs(dag)[count - 1 : count] if run["state"] in ("success", "failed")]

        (run,) = wait_for(ended, f"run {count} of {dag}", 1200)
        return run, self.tasks(dag, run)
