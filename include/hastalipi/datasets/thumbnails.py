"""Knowing a page again after it was resized or saved in another format, as when it is exported from a PDF."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.ink import Gray

_SIDE = 64
_LEAST_CORRELATION = 0.95


def thumbnail(gray: Gray) -> bytes:
    """A page at 64 × 64 pixels."""
    return Image.fromarray(gray).resize((_SIDE, _SIDE), Image.Resampling.BILINEAR).tobytes()


def _pattern(small: bytes) -> NDArray[np.float32]:
    """A unit vector of how brightness changes along the rows. Ruled lines and lighting, which pages share, drop out."""
    changes = np.diff(np.frombuffer(small, np.uint8).reshape(_SIDE, _SIDE).astype(np.float32)).ravel()
    # The root keeps a few strong edges, such as those of a scanner's lid, from outweighing the writing.
    changes = np.sign(changes) * np.sqrt(np.abs(changes))
    return changes / max(float(np.linalg.norm(changes)), 1)


def find_copies(thumbnails: Sequence[bytes], originals: Sequence[bytes]) -> list[int | None]:
    """For each thumbnail, the index of the original that shows the same page, or None."""
    if not originals:
        return [None] * len(thumbnails)
    known = np.stack([_pattern(each) for each in originals])
    correlations = (known @ _pattern(each) for each in thumbnails)
    return [int(each.argmax()) if each.max() >= _LEAST_CORRELATION else None for each in correlations]
