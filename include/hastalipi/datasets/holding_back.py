"""Keeping some training pages or lines for the gate, where the data has no evaluation set."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence

_SHARE = 0.1
_LEAST_ROWS = 3
_LEAST_WRITERS = 5


def held_back(digests: Sequence[str], writers: Sequence[str], taught: Collection[str]) -> list[str]:
    """The digests of about a tenth of some images: of whole writers if there are enough, and always of at least one.

    The writers in `taught` have words in another set, which may have been cut from these very pages, so theirs stay.
    """
    by_writer = len(set(writers) - {""}) >= _LEAST_WRITERS
    groups = {
        digest: writer if by_writer and writer else digest
        for digest, writer in zip(digests, writers, strict=True)
        if not writer or writer not in taught
    }
    if len(digests) < _LEAST_ROWS:
        return []
    sizes, chosen, count = Counter(groups.values()), set(), 0
    # By a hash, so that new pages change the choice as little as can be.
    for group in sorted(sizes, key=lambda group: hashlib.sha256(f"gate {group}".encode()).digest()):
        if count < _SHARE * len(digests) and count + sizes[group] <= len(digests) / 2:
            chosen.add(group)
            count += sizes[group]
    return [digest for digest, group in groups.items() if group in chosen]
