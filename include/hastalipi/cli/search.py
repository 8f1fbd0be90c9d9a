"""``hastalipi search``."""

import sys
from typing import Annotated

import typer

from hastalipi.cli.collection import EMPTY, open_collection
from hastalipi.cli.common import AsJson, print_json, print_table, warn


def search(
    words: Annotated[list[str], typer.Argument(metavar="WORDS", help="A page must have all of them.")],
    as_json: AsJson = False,
    offset: Annotated[int, typer.Option(metavar="N", min=0, help="Skip this many hits.")] = 0,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="Show at most this many hits.")] = 200,
) -> None:
    """Find words in the collection, also inflected, spelled otherwise or misread. The best hit comes first."""
    collection = open_collection()
    found = collection.search(" ".join(words), offset, limit + 1)
    hits = found[:limit]
    for problem in collection.problems():
        warn(problem)
    if as_json:
        print_json({"hits": [hit.model_dump(mode="json") for hit in hits]})
    elif hits:
        # Bangla comes last, because terminals disagree on how wide it is.
        rows = [[f"{hit.score:.2f}", hit.id, hit.page, hit.source, f"{hit.text}: {hit.context}"] for hit in hits]
        print_table(["score", "id", "page", "source", "hit and line"], rows)
    if len(found) > limit:
        print(f"There are more hits; add --offset {offset + limit} to see the next ones.", file=sys.stderr)
    elif not hits:
        print("Nothing was found." if collection.totals().pages else EMPTY, file=sys.stderr)
