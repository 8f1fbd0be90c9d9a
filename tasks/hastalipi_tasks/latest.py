"""Which snapshot and which settings a run uses."""

import json
from typing import Any

from hastalipi.errors import DataError
from hastalipi_tasks.context import steps

_KEYS = {False: "snapshots/latest.json", True: "snapshots/latest-demo.json"}


def announce(snapshot: str, run: str) -> bool:
    """Make a snapshot the newest, and say whether that is news. To a retry of the same run, it still is."""
    done = steps()
    key = _KEYS[done.summary(snapshot)["snapshot"]["demo"]]
    latest = json.loads(done.store.get(key) or "{}")
    if latest.get("snapshot") == snapshot:
        return bool(latest["run"] == run)
    done.store.put(key, json.dumps({"snapshot": snapshot, "run": run}).encode())
    return True


def pin(chosen: str | None) -> str:
    """The snapshot that was asked for, or else the newest one of real data, or else the demo's."""
    if chosen:
        return chosen
    for key in _KEYS.values():
        if content := steps().store.get(key):
            return str(json.loads(content)["snapshot"])
    raise DataError("There is no snapshot yet; run the ingest DAG first.")


def pin_settings(profile: str, config: dict[str, Any] | None, events: list[dict[str, Any]]) -> dict[str, Any]:
    """The settings of the newest asset event that has any, or else the run's own.

    One run may stand for several ingestions. A scheduled one, which chooses nothing, must not undo the limits that an
    operator has set on an earlier one.
    """
    chosen = next((event for event in reversed(events) if "profile" in event), {"profile": profile, "config": config})
    return {"profile": chosen["profile"], "config": chosen.get("config") or {}}
