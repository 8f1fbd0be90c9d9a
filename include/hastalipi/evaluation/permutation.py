"""The paired permutation test (also called the sign-flip or approximate randomization test)."""

import numpy as np
from numpy.typing import NDArray

_MOST_TO_ENUMERATE = 13
_PERMUTATIONS = 10_000
_CHUNK = 500


def p_value(differences: NDArray[np.float64]) -> float:
    """The one-sided p-value of the sum of some paired differences being as low as it is.

    If two models are equally good, the difference between them on each writer is as likely to have one sign as the
    other. The p-value is the share of all assignments of signs whose sum is at most the observed one. With more than
    13 differences that are not zero, it is estimated from 10,000 assignments that are drawn with a fixed seed.
    """
    tolerance = 1e-9 * np.abs(differences).max(initial=0)
    differences = differences[np.abs(differences) > tolerance]
    count = len(differences)
    # Flipping some signs lowers the sum, or keeps it, exactly when the flipped differences add up to zero or more.
    if count <= _MOST_TO_ENUMERATE:
        flips = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
        return float((flips @ differences >= -tolerance).mean())
    rng = np.random.default_rng(0)
    as_low = sum(
        int((rng.integers(2, size=(_CHUNK, count), dtype=np.uint8) @ differences >= -tolerance).sum())
        for _ in range(_PERMUTATIONS // _CHUNK)
    )
    return (as_low + 1) / (_PERMUTATIONS + 1)
