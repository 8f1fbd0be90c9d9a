"""An Airflow plugin that serves the Models page and the reports to those who are logged in, and makes the pool."""

from typing import Annotated

from airflow.api_fastapi.core_api.security import requires_access_dag
from airflow.plugins_manager import AirflowPlugin
from fastapi import Depends, FastAPI, HTTPException, Path
from fastapi.responses import HTMLResponse
from hastalipi_dags import pool

from hastalipi.errors import HastalipiError, StoreError

app = FastAPI(openapi_url=None)

# A report needs nothing but itself, so the browser is told to run and fetch nothing.
_POLICY = {"Content-Security-Policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'; font-src data:"}


@app.get("/report/{key}", dependencies=[Depends(requires_access_dag("GET"))])
def report(key: Annotated[str, Path(pattern="^[0-9a-f]+$")]) -> HTMLResponse:
    """One run's report."""
    from hastalipi_tasks.context import REPORT, steps

    try:
        return HTMLResponse(steps().file(f"report/{key}", REPORT).read_bytes(), headers=_POLICY)
    except StoreError as error:
        raise HTTPException(404, str(error)) from error


@app.get("/models", dependencies=[Depends(requires_access_dag("GET"))])
def models() -> HTMLResponse:
    """Every version, with its figures, the gate's decision and its data."""
    from hastalipi.evaluation.models_page import models_page
    from hastalipi.registry.registry import Registry
    from hastalipi.store import open_store

    try:
        return HTMLResponse(models_page(Registry(open_store(patience=5))), headers=_POLICY)
    except HastalipiError as error:
        raise HTTPException(503, str(error)) from error


class ReportsPlugin(AirflowPlugin):
    """Mounts the pages under /hastalipi, and puts Models into the navigation."""

    name = "hastalipi"
    fastapi_apps = [{"app": app, "url_prefix": "/hastalipi", "name": "Hastalipi reports"}]  # noqa: RUF012
    external_views = [{"name": "Models", "href": "/hastalipi/models", "url_route": "models", "destination": "nav"}]  # noqa: RUF012
    listeners = [pool]  # noqa: RUF012
