"""Deskewing by projection profiles, and the line spacing from the period of the row profile."""

import math
from functools import cache

import numpy as np

from hastalipi.imaging.ink import Ink, resized, trimmed

_SIDE = 320  # The skew is estimated on a thumbnail whose longer side has so many pixels.
_MIN_INK = 16  # The ink level from which a pixel of the thumbnail counts.
_MAX_POINTS = 12_000  # At most about so many of those pixels are projected.
_BIN = 1.5  # The height of a bin of the projection profile, in the thumbnail's pixels.
_TREND = 21  # The profile's moving average over so many bins is taken off, so that only the lines count.
_COARSE_STEP = 3  # In degrees. The best of these angles is then refined to one degree.
_SLIGHT = 10  # In degrees. Up to this skew the page is not turned, since line grouping follows such a slope.

_MIN_LINES = 4  # A line spacing is only given for at least so many lines.
_CLEAR_PEAK = 6  # Its peak in the spectrum has to be so many times the mean power.
_MIN_SPACING = 3  # In pixels.
_OVERSAMPLING = 4  # The profile is padded to so many times its length, which gives a finer spectrum.


def estimate_skew(ink: Ink) -> int:
    """The degrees, from -45 to 135, by which a page has to be turned clockwise for its lines to be level.

    It is the angle at which the projection profile varies most. The page may then still be upside down.
    """
    ink = trimmed(ink)
    scale = min(_SIDE / max(ink.shape), 1)
    small = resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale))
    ys, xs = (each[:: len(each) // _MAX_POINTS + 1] for each in np.nonzero(small > _MIN_INK))
    weights = small[ys, xs].astype(np.float64)
    # The points are jittered, because the pixel grid alone would give peaks at 0, 45 and 90 degrees.
    across, down = np.random.default_rng(0).random((2, len(xs))) + np.array([xs, ys])
    points = np.array([across, down, np.ones(len(xs))], np.float32).T

    @cache
    def variance(degrees: int) -> float:
        cos, sin = math.cos(math.radians(degrees)) / _BIN, math.sin(math.radians(degrees)) / _BIN
        bins = points @ np.array([sin, cos, 2 * _SIDE / _BIN], np.float32)
        profile = np.bincount(bins.astype(np.intp), weights, 3 * _SIDE)
        return float(((profile - np.convolve(profile, np.full(_TREND, 1 / _TREND), "same")) ** 2).sum())

    rough = max(range(-45, 135, _COARSE_STEP), key=variance)
    angle = max(range(rough - _COARSE_STEP + 1, rough + _COARSE_STEP), key=variance)
    return square if abs(angle - (square := round(angle / 90) * 90)) <= _SLIGHT else angle


def line_spacing(ink: Ink) -> float | None:
    """The distance from one level line to the next, or None if the row profile has no clear period."""
    profile = trimmed(ink).sum(axis=1, dtype=np.float64)
    size = _OVERSAMPLING * len(profile)
    power = np.abs(np.fft.rfft(profile - profile.mean(), size))[: size // _MIN_SPACING] ** 2
    slow, fast = power[: _MIN_LINES * _OVERSAMPLING], power[_MIN_LINES * _OVERSAMPLING :]
    # A single line also has a weak period, from its headline and its body, but far more power at low frequencies.
    if not fast.size or fast.max() <= max(_CLEAR_PEAK * fast.mean(), slow.max()):
        return None
    return size / (int(fast.argmax()) + len(slow))
