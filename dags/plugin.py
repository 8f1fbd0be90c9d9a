"""An Airflow plugin that serves the Models page and the reports to those who may see their DAG, and makes the pools."""

import base64
import hashlib
import re
from typing import Annotated

from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from airflow.plugins_manager import AirflowPlugin
from fastapi import Depends, FastAPI, HTTPException, Path, Request
from fastapi.responses import HTMLResponse
from hastalipi_dags import pool
from hastalipi_dags.report_link import PREFIX, pages_path

from hastalipi.errors import HastalipiError, StoreError, StoreUnavailableError

app = FastAPI(openapi_url=None)

_RETRAIN = "retrain"
_DAG_BY_FIRST_INPUT = {"study": "studies", "transcription": "transcribe"}

# Airflow's UI keeps its theme in the browser's storage, where a change is announced to every other frame and tab.
_FOLLOW_THEME = """
const follow = () => {
  const theme = localStorage.getItem("theme");
  document.documentElement.style.colorScheme = theme === "dark" || theme === "light" ? theme : "";
};
follow();
addEventListener("storage", follow);
"""
# A page needs nothing but itself, so the browser is told to fetch nothing and to run no script but that one.
_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:; "
    f"script-src 'sha256-{base64.b64encode(hashlib.sha256(_FOLLOW_THEME.encode()).digest()).decode()}'"
)


def _served(page: str, navigation: str = "") -> HTMLResponse:
    """A page with what it needs in the UI. A stored report lacks these parts, since it is also opened as a file."""
    page = re.sub("<body>", lambda body: f"{body[0]}<script>{_FOLLOW_THEME}</script>{navigation}", page, count=1)
    return HTMLResponse(page, headers={"Content-Security-Policy": _POLICY})


@app.get("/report/{key}")
def report(key: Annotated[str, Path(pattern="^[0-9a-f]+$")], request: Request, user: GetUserDep) -> HTMLResponse:
    """One run's report, for a user who may see the DAG that wrote it."""
    from hastalipi_tasks.context import REPORT, steps

    try:
        done, reference = steps(), f"report/{key}"
        first_input = "".join(done.record(reference).inputs[:1]).partition("/")[0]
        dag_id = _DAG_BY_FIRST_INPUT.get(first_input, _RETRAIN)
        requires_access_dag("GET", param_dag_id=dag_id)(request, user)
        page = done.file(reference, REPORT).read_text(encoding="utf-8")
    except StoreError as error:
        raise HTTPException(503 if isinstance(error, StoreUnavailableError) else 404, str(error)) from error
    return _served(page, '<nav><a href="../models">← All models</a></nav>' if dag_id == _RETRAIN else "")


@app.get("/models", dependencies=[Depends(requires_access_dag("GET", param_dag_id=_RETRAIN))])
def models() -> HTMLResponse:
    """The model in use, and every version with the gate's decision and its data."""
    from hastalipi.evaluation.models_page import models_page
    from hastalipi.registry.registry import Registry
    from hastalipi.store import open_store

    try:
        return _served(models_page(Registry(open_store(patience=5))))
    except HastalipiError as error:
        raise HTTPException(503, str(error)) from error


class ReportsPlugin(AirflowPlugin):
    """Mounts the pages under /hastalipi, and puts Models into the navigation."""

    name = "hastalipi"
    fastapi_apps = [{"app": app, "url_prefix": PREFIX, "name": "Hastalipi reports"}]  # noqa: RUF012
    external_views = [{"name": "Models", "href": f"{pages_path()}/models", "url_route": "models", "destination": "nav"}]  # noqa: RUF012
    listeners = [pool]  # noqa: RUF012
