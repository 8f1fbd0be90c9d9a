"""Knowing, without starting Airflow, that a training would only repeat one that has finished."""

import json
import os
from importlib.util import find_spec
from pathlib import Path

from hastalipi.collection import Collection
from hastalipi.collection.learning import learning_fingerprint
from hastalipi.datasets.catalog import read_catalog
from hastalipi.datasets.layouts import set_files
from hastalipi.files import file_checksum, fingerprint
from hastalipi.registry.registry import Registry
from hastalipi.settings.workflow import load_settings
from hastalipi.store import open_store


def _code() -> list[str]:
    """An upgrade may have raised the version of any step."""
    folders = [
        Path(spec.origin).parent
        for name in ("hastalipi_tasks", "hastalipi_dags")
        if (spec := find_spec(name)) and spec.origin
    ]
    return [file_checksum(path) for folder in folders for path in sorted(folder.rglob("*.py"))]


class LastRun:
    """What the last run on the same files, corrections, settings and steps ended with."""

    def __init__(
        self, data: Path | None, corrections: bool, profile: str | None, config: Path | None, collection: bool = False
    ) -> None:
        self._store = store = open_store()
        profile = profile or os.environ.get("HASTALIPI_PROFILE") or "auto"
        config = config or (Path(file) if (file := os.environ.get("HASTALIPI_CONFIG")) else None)
        sets = [
            [
                name,
                entry.model_dump(mode="json"),
                {str(path): file_checksum(path) for path in set_files(entry) if path.is_file()},
            ]
            for name, entry in (read_catalog(data) if data else {}).items()
        ]
        corrected = (
            learning_fingerprint(Collection(store), self_training=collection) if corrections or collection else ""
        )
        profiles = ("quick", "cpu") if profile == "auto" else (profile,)
        settings = [load_settings(each, config).model_dump(mode="json") for each in profiles]
        self._key = f"runs/{fingerprint([_code(), sets, corrected, settings])}.json"

    def _surroundings(self, model: str) -> list[object]:
        """If the champion has moved there is another rival, and if the newest snapshot has, that is to be put back."""
        moves = Registry(self._store).history(model.partition("@")[0])
        return [
            len(moves),
            *(fingerprint(str(self._store.get(each.key))) for each in self._store.entries("snapshots/")),
        ]

    def results(self) -> tuple[str, str] | None:
        """Its model and its report, if it has finished and another run would end the same."""
        kept = json.loads(self._store.get(self._key) or "{}")
        whole = kept and self._store.get(f"steps/{kept['report']}.json")
        return (kept["model"], kept["report"]) if whole and kept["then"] == self._surroundings(kept["model"]) else None

    def keep(self, model: str, report: str) -> None:
        """Note how a run ended."""
        self._store.put(
            self._key, json.dumps({"model": model, "report": report, "then": self._surroundings(model)}).encode()
        )
