"""Writes a store as a release did. It runs with that release's code on the path, so it uses only what both offered.

python released_store.py DATA [PAGE LINES]
"""

import json
import sys
from pathlib import Path

import hastalipi
from hastalipi.registry.references import fetch
from hastalipi.registry.registry import Registry
from hastalipi.store import open_store
from hastalipi_tasks import ingest


def correct(store, image, lines):
    from hastalipi.corrections.records import CorrectedPage
    from hastalipi.corrections.shelf import Corrections, page_id

    id = page_id(image, 1)
    Corrections(store).save(CorrectedPage(id=id, image=f"{id}.png", **lines), image)


if __name__ == "__main__":
    data, store, starter = sys.argv[1], open_store(), fetch("starter")
    registry = Registry(store)
    registered = registry.register(starter.manifest, {name: starter.folder / name for name in starter.manifest.files})
    registry.promote(registered.name, registered.version, "the first model")
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    snapshot = ingest.keep_snapshot(data, read, ingest.validate_sets(data, read, "quick", None))
    if sys.argv[2:]:
        correct(store, Path(sys.argv[2]).read_bytes(), json.loads(sys.argv[3]))
    print(json.dumps({"code": hastalipi.__file__, "snapshot": snapshot}))
