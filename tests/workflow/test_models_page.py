"""The Models page and the reports, in a real Airflow under a base URL and in a real browser."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

import pytest
import urllib3
from playwright.sync_api import expect

from hastalipi.cli.airflow_setup import AIRFLOW, airflow_environment, empty_database
from hastalipi.evaluation.templating import page as rendered
from hastalipi.registry.registry import Registry
from hastalipi_tasks.context import REPORT, steps
from support.airflow import Api, sign_in
from support.making import register
from support.servers import free_ports, running, wait_for

pytestmark = [pytest.mark.workflow, pytest.mark.slow]


@pytest.fixture
def url(tmp_path):
    (port,), folder = free_ports(1), tmp_path / "airflow"
    folder.mkdir()
    shutil.copyfile(empty_database(), folder / "airflow.db")
    (folder / "passwords.json").write_text(json.dumps({"admin": "secret", "clerk": "secret"}))
    url = f"http://127.0.0.1:{port}/office/airflow"
    environment = airflow_environment(folder, None, None, None) | {
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__BASE_URL": url,
        "AIRFLOW__CORE__AUTH_MANAGER": "support.one_dag.OneDagAuthManager",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin,clerk:viewer",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(folder / "passwords.json"),
    }

    def answers():
        with suppress(urllib3.exceptions.HTTPError):
            return urllib3.request("GET", f"{url}/api/v2/version", retries=False).status == 200

    with running([*AIRFLOW, "api-server"], tmp_path / "airflow.log", env=environment):
        wait_for(answers, "Airflow's API server")
        yield url


def stored_report(first_input, **summary):
    def work(space):
        (space.folder / REPORT).write_text(rendered("page.html"), encoding="utf-8")
        return summary

    return steps().run("report", 0, [steps().run(first_input, 0, [], None, lambda _: {})], None, work)


def test_the_models_page_under_a_base_url(url, page, tmp_path):
    registry = Registry(steps().store)
    register(registry.store, tmp_path / "model")
    retraining, transcription = stored_report("gate", model="bangla@1"), stored_report("transcription")

    login = {"username": "clerk", "password": "secret"}
    clerk = urllib3.request("POST", f"{url}/auth/token", json=login).json()["access_token"]
    for token, statuses in ((clerk, [403, 403, 200]), (Api(url, "secret").token, [200] * 3), ("", [401] * 3)):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        paths = [f"{url}/hastalipi/{path}?dag_id=transcribe" for path in ("models", retraining, transcription)]
        assert [urllib3.request("GET", path, headers=headers, timeout=120).status for path in paths] == statuses

    sign_in(page, f"{url}/", "secret")
    page.get_by_role("link", name="Models").click()
    models = page.frame_locator("iframe")
    expect(models.locator("#in-use")).to_contain_text("starter is in use")

    registry.promote("bangla", 1, "a test")
    models.get_by_role("link", name="Report").click()
    models.get_by_role("link", name="All models").click()
    expect(models.locator("#in-use")).to_contain_text("bangla@1 is in use")

    expect(models.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    page.get_by_role("button", name="User").click()
    page.get_by_text("Appearance").click()
    page.get_by_text("Dark Mode").click()
    expect(models.locator("body")).to_have_css("background-color", "rgb(15, 21, 36)")

    registry.rollback("bangla", "a test")
    page.reload()
    expect(models.locator("#in-use")).to_contain_text(
        "starter is in use, the model that comes with Hastalipi, since a rollback"
    )
    expect(models.get_by_role("region", name="bangla@1")).to_contain_text("rolled back")
    page.screenshot(path=tmp_path / "models.png")
