"""Telling someone that a task has failed for good, or that there is a new champion."""

import logging
import os
from typing import Any

import urllib3

log = logging.getLogger(__name__)


def _post(event: str, message: dict[str, Any]) -> None:
    """To the URL in ``HASTALIPI_WEBHOOK``, if it is to hear of such events. Slack and Mattermost show the ``text``."""
    url, events = os.environ.get("HASTALIPI_WEBHOOK"), os.environ.get("HASTALIPI_WEBHOOK_EVENTS") or "failure"
    if not url or event not in events.lower():
        return
    # A webhook's URL is its secret: it stays out of the log, and so do urllib3's messages, which would hold it.
    try:
        status = urllib3.request("POST", url, json=message | {"event": event}, timeout=10, retries=False).status
    except (urllib3.exceptions.HTTPError, ValueError) as error:
        log.warning("The %s webhook could not be reached (%s)", event, type(error).__name__)
        return
    if status >= 300:
        log.warning("The %s webhook answered %d", event, status)


def notify_failure(dag: str, task: str, run: str, cause: str) -> None:
    """Tell the webhook of a failed task."""
    _post(
        "failure",
        {"text": f"Hastalipi: {dag}.{task} failed. {cause}", "dag": dag, "task": task, "run": run, "cause": cause},
    )


def notify_promotion(news: dict[str, Any], reason: str) -> None:
    """Tell the webhook of a new champion."""
    _post("promotion", {"text": f"Hastalipi: {news['model']} is the champion. {reason}"} | news)
