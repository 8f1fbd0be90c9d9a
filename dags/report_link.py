"""A task with a link to its report, which `hastalipi_dags.plugin` serves."""

from typing import Any
from urllib.parse import urlsplit

from airflow.sdk import BaseOperator, BaseOperatorLink, conf
from airflow.sdk.execution_time.xcom import XCom
from hastalipi_dags.wiring import perform

PREFIX = "/hastalipi"


def pages_path() -> str:
    """The path of Hastalipi's pages as a browser sees it, which is under Airflow's base URL."""
    return urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/") + PREFIX


class ReportLink(BaseOperatorLink):
    """The "Report" button on a task's page."""

    name = "Report"

    def get_link(self, operator: BaseOperator, *, ti_key: Any) -> str:
        reference = XCom.get_value(ti_key=ti_key, key="return_value")
        return f"{pages_path()}/{reference}" if reference else ""


class ReportOperator(BaseOperator):
    """Performs a step whose output is a report."""

    template_fields = ("arguments",)
    operator_extra_links = (ReportLink(),)

    def __init__(self, *, step: str, arguments: list[Any], **options: Any) -> None:
        super().__init__(**options)
        self.step, self.arguments = step, arguments

    def execute(self, context: Any) -> Any:
        return perform(self.step, *self.arguments)
