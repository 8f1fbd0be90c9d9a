"""Making the next item while the last is being used."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def prefetched(items: Iterator[T], worthwhile: Callable[[T], bool] = lambda _: True) -> Iterator[T]:
    """The same items, none of which may be None. While a `worthwhile` one is used, another thread makes the next."""
    with ThreadPoolExecutor(1) as pool:
        item = next(items, None)
        while item is not None:
            coming = pool.submit(next, items, None) if worthwhile(item) else None
            yield item
            item = coming.result() if coming else next(items, None)
