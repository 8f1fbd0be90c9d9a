"""The collection: pages that are kept in the store, to be searched, corrected and learnt from.

`Collection` is the way in. `revisions` and `journal` say how pages are stored, `readings` and `editing` how models and
people change them, `index` and `search` how they are found, and `learning` what training gets from them.
"""

from hastalipi.collection.collection import Collection
from hastalipi.collection.edits import (
    Add,
    Confirm,
    Correct,
    Delete,
    Edit,
    Join,
    Move,
    Refusal,
    Reshape,
    Restore,
    Saved,
    Split,
    Withdraw,
    checked_text,
)
from hastalipi.collection.listing import DocumentSummary, DoubtfulLine, PageSummary, Totals
from hastalipi.collection.readings import NewPage, prepare_page
from hastalipi.collection.records import ID, LINE_ID, KeptLine, KeptPage, NotFoundError, document_id, page_id
from hastalipi.collection.results import as_page
from hastalipi.collection.search import Hit

__all__ = [
    "ID",
    "LINE_ID",
    "Add",
    "Collection",
    "Confirm",
    "Correct",
    "Delete",
    "DocumentSummary",
    "DoubtfulLine",
    "Edit",
    "Hit",
    "Join",
    "KeptLine",
    "KeptPage",
    "Move",
    "NewPage",
    "NotFoundError",
    "PageSummary",
    "Refusal",
    "Reshape",
    "Restore",
    "Saved",
    "Split",
    "Totals",
    "Withdraw",
    "as_page",
    "checked_text",
    "document_id",
    "page_id",
    "prepare_page",
]
