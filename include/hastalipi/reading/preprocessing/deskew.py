"""The direction in which a page's lines run, and how far apart they are."""

import numpy as np

from hastalipi.imaging.ink import Ink, resized, trimmed

_SIDE = 320
_MOST_POINTS = 12_000
_LEAST_BEATS, _CLEAR_BEAT = 4, 6
_SLIGHT = 10  # In degrees. Lines are followed without turning the page up to this tilt.


def estimate_skew(ink: Ink) -> int:
    """The degrees, from -45 to 135, by which a page has to be turned clockwise for its lines to be level.

    It is the direction along which the ink bunches into rows best. The page may then be upside down.
    """
    ink = trimmed(ink)
    scale = min(_SIDE / max(ink.shape), 1)
    small = resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale))
    ys, xs = (each[:: np.count_nonzero(small > 16) // _MOST_POINTS + 1] for each in np.nonzero(small > 16))
    # Points on a grid would bunch by themselves at 0, 45 and 90 degrees.
    weights, (across, down) = (
        small[ys, xs].astype(np.float64),
        np.random.default_rng(0).random((2, len(xs))) + np.array([xs, ys]),
    )

    def bunching(degrees: int) -> float:
        rows = down * np.cos(np.radians(degrees)) + across * np.sin(np.radians(degrees)) + 2 * _SIDE
        profile = np.bincount((rows / 1.5).astype(np.intp), weights, 3 * _SIDE)
        return float(((profile - np.convolve(profile, np.full(21, 1 / 21), "same")) ** 2).sum())

    rough = max(range(-45, 135, 3), key=bunching)
    angle = max(range(rough - 2, rough + 3), key=bunching)
    return square if abs(angle - (square := round(angle / 90) * 90)) <= _SLIGHT else angle


def line_spacing(ink: Ink) -> float | None:
    """The distance from one level line to the next, if at least four of them follow at a clear beat."""
    profile = trimmed(ink).sum(axis=1, dtype=np.float64)
    size = 4 * len(profile)
    power = np.abs(np.fft.rfft(profile - profile.mean(), size))[: size // 3] ** 2
    slow, beats = power[: _LEAST_BEATS * 4], power[_LEAST_BEATS * 4 :]
    # One line has a faint beat too, from its headline and its body, but far more of the slow swell of the whole.
    if not beats.size or beats.max() <= max(_CLEAR_BEAT * beats.mean(), slow.max()):
        return None
    return size / (int(beats.argmax()) + len(slow))
