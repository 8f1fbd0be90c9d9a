"""Registering a photo or a scan to a page of the blank form.

SIFT features give a homography, whichever way up the picture is. Block matching of the print then gives a smooth
displacement on top of it, which follows a bent sheet.
"""

import math
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.ink import STROKE, Gray, Ink, find_ink
from hastalipi.imaging.picture import Picture

Floats = NDArray[np.float32]
Matrix = NDArray[np.float64]

_FEATURE_PIXELS = (600_000, 2_000_000)  # The larger size is tried for a sheet that is small in its photo.
_SHORTEST, _LONGEST = 1600, 2400  # The longer side of the blank at its working size.
_MOST_FEATURES = 2500
_LEAST_MATCHES = 10

# In pixels of the blank, at its working size.
_TILE = 96
_REACHES = (32, 10, 4)  # How far each round of block matching looks.
_KNOTS_APART = 150

_FOUND = 0.8  # A tile's print is found if this share of it has ink nearby.
_RULE = 35  # A straight run of print of this length is a rule or a headline, which all forms have alike.
_LETTERING = 200  # A tile has lettering if so many of its printed pixels are not in rules.
_REWORDED_TILES = 3  # Other lettering in fewer tiles may be a serial number or a year.


class Features(NamedTuple):
    """An image's SIFT keypoints, in its own pixels."""

    points: Floats
    descriptors: Floats


class View(NamedTuple):
    """The map from the blank's pixels to a picture's, and how many features agree on it."""

    homography: Matrix
    matches: int


class Registered(NamedTuple):
    """A picture, warped onto the blank."""

    gray: Gray
    ink: Ink
    visible: NDArray[np.bool_]
    """Which pixels of the blank the picture shows."""
    tiles: NDArray[np.intp]
    """The middle of each visible tile of the blank that has print."""
    found: NDArray[np.bool_]
    """For each of those tiles, whether the picture has that print."""
    match: float
    """The share of the blank's print that the picture has, from 0 to 1."""
    reworded: bool
    """Whether other lettering stands in place of some of the blank's, as on a sister form with another title."""


def _scaled(image: Gray, scale: float) -> Gray:
    size = max(round(image.shape[1] * scale), 1), max(round(len(image) * scale), 1)
    return np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR))


def working_gray(page: Picture) -> Gray:
    """A page of the blank at the size at which copies are read, which is about 200 dpi for A4."""
    gray = page.gray()
    longer = max(gray.shape)
    return gray if _SHORTEST <= longer <= _LONGEST else _scaled(gray, min(max(longer, _SHORTEST), _LONGEST) / longer)


def features_of(ink: Ink, attempt: int = 0) -> Features:
    """The keypoints of some ink. The second attempt looks at more pixels."""
    scale = min(math.sqrt(_FEATURE_PIXELS[attempt] / ink.size), 1.5)
    points, descriptors = cv2.SIFT.create(_MOST_FEATURES, 2).detectAndCompute(_scaled(ink, scale), None)
    places = (np.array([each.pt for each in points], np.float32).reshape(-1, 2) + 0.25) / scale - 0.5
    return Features(places.astype(np.float32), np.asarray(descriptors, np.float32))


def _spline_basis(positions: NDArray[np.floating[Any]], length: int) -> Floats:
    """The weight of each knot of a cubic B-spline at some positions."""
    knots = np.arange(-1, length // _KNOTS_APART + 3)
    away = np.abs(positions[:, None] / _KNOTS_APART - knots)
    return np.asarray((np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6, np.float32)


def _bending(rows: int, columns: int) -> Matrix:
    """The quadratic form that measures how much a grid of knots bends, and, more weakly, stretches."""
    down, across = ([np.diff(np.eye(count), order, axis=0) for order in range(3)] for count in (rows, columns))
    terms = [(2, 0, 1), (0, 2, 1), (1, 1, 2), (1, 0, 0.02), (0, 1, 0.02)]
    return np.asarray(sum(weight * np.kron(down[a].T @ down[a], across[b].T @ across[b]) for a, b, weight in terms))


def _peak(scores: Floats) -> tuple[Floats, float]:
    """Where a correlation is highest, relative to its middle and between pixels, and how high it is there."""
    reach = len(scores) // 2
    away = np.arange(-reach, reach + 1, dtype=np.float32) ** 2 / reach**2
    y, x = np.unravel_index((scores - 0.04 * (away + away[:, None])).argmax(), scores.shape)
    place = np.array([x, y], np.float32) - reach
    for axis, line in enumerate((scores[y, max(x - 1, 0) : x + 2], scores[max(y - 1, 0) : y + 2, x])):
        if len(line) == 3 and (curvature := line[0] - 2 * line[1] + line[2]) < -1e-4:
            place[axis] += np.clip((line[0] - line[2]) / (2 * curvature), -0.5, 0.5)
    return place, float(scores[y, x])


def _without_rules(printed: NDArray[np.uint8]) -> NDArray[np.bool_]:
    runs = (cv2.morphologyEx(printed, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((1, _RULE), (_RULE, 1)))
    return np.asarray(printed > cv2.dilate(np.maximum(*runs), np.ones((3, 3), np.uint8)))


class Blank:
    """One page of a blank form, prepared for registering pictures to it."""

    def __init__(self, ink: Ink) -> None:
        self.ink = ink
        self._features = features_of(ink)
        self._half = cv2.GaussianBlur(_scaled(ink, 0.5), (0, 0), 0.8)
        height, width = ink.shape
        corners = np.array([(x, y) for y in range(0, height, _TILE) for x in range(0, width, _TILE)])
        self._print = (ink >= STROKE).astype(np.uint8)
        self._tiles = corners[self._per_tile(self._print, corners) > 40]
        self._lettering = _without_rules(self._print)

        # A tile with only a rule in it says where the rule is, but not where along the rule the tile is.
        soft = cv2.GaussianBlur(ink.astype(np.float32), (0, 0), 5)
        dy, dx = np.gradient(soft)
        tensors = np.array([self._per_tile(a * b, self._tiles) for a in (dx, dy) for b in (dx, dy)]).T.reshape(-1, 2, 2)
        self._information = tensors / np.trace(tensors, axis1=1, axis2=2)[:, None, None]
        ys, xs = np.indices(ink.shape, np.float32)
        sums = [self._per_tile(self._print * each, self._tiles) for each in (xs, ys, 1)]
        self._middles = np.stack(sums[:2], axis=1) / sums[2][:, None]
        across, down = _spline_basis(self._middles[:, 0], width), _spline_basis(self._middles[:, 1], height)
        self._basis = (down[:, :, None] * across[:, None]).reshape(len(self._tiles), down.shape[1] * across.shape[1])
        self._bending = _bending(down.shape[1], across.shape[1]) + 1e-5 * np.eye(self._basis.shape[1])

    @property
    def has_print(self) -> bool:
        """Whether there is enough print to register a picture by."""
        return len(self._features.points) >= _LEAST_MATCHES and len(self._tiles) >= 3

    @staticmethod
    def _per_tile(image: NDArray[np.generic], corners: NDArray[np.intp]) -> Matrix:
        return np.array([image[y : y + _TILE, x : x + _TILE].sum(dtype=np.float64) for x, y in corners.tolist()])

    def view_in(self, features: Features) -> View | None:
        """How the blank lies in a picture, if enough of their features agree on that."""
        if len(features.points) < _LEAST_MATCHES:
            return None
        pairs = cv2.BFMatcher().knnMatch(self._features.descriptors, features.descriptors, k=2)
        matches = [(best.queryIdx, best.trainIdx) for best, second in pairs if best.distance < 0.8 * second.distance]
        if len(matches) < _LEAST_MATCHES:
            return None
        own, theirs = np.transpose(matches)
        # The fit runs toward the blank, so that its tolerance does not depend on the picture's size.
        back, inliers = cv2.findHomography(
            features.points[theirs], self._features.points[own], cv2.RANSAC, 14, maxIters=4000
        )
        if back is None or inliers.sum() < _LEAST_MATCHES or abs(np.linalg.det(back)) < 1e-9:
            return None
        return View(np.linalg.inv(back).astype(np.float64), int(inliers.sum()))

    def _maps(self, homography: Matrix, knots: Matrix, step: int) -> Floats:
        """For every `step`-th pixel of the blank, its place in the picture."""
        height, width = self.ink.shape
        ys, xs = ((np.arange(round(side / step), dtype=np.float32) + 0.5) * step - 0.5 for side in (height, width))
        down, across = _spline_basis(ys, height), _spline_basis(xs, width)
        dx, dy = (down @ each.reshape(down.shape[1], -1).astype(np.float32) @ across.T for each in knots)
        return np.asarray(cv2.perspectiveTransform(cv2.merge([dx + xs, dy + ys[:, None]]), homography), np.float32)

    def _shifts(self, half: Ink, reach: int) -> tuple[Matrix, Matrix]:
        """For each tile, how far its print lies from where it should, and how well it correlates there."""
        reach //= 2
        margin = 6  # Tiles overlap, so that a rule on the edge of one is seen whole.
        own, seen = np.pad(self._half, margin), np.pad(half, reach + margin)
        side, peaks = _TILE // 2 + 2 * margin, []
        for x, y in (self._tiles // 2).tolist():
            tile = own[y : y + side, x : x + side]
            around = seen[y : y + len(tile) + 2 * reach, x : x + tile.shape[1] + 2 * reach]
            peaks.append(_peak(np.asarray(cv2.matchTemplate(around, tile, cv2.TM_CCOEFF_NORMED))))
        return 2 * np.array([place for place, _ in peaks]), np.array([score for _, score in peaks])

    def _fitted(self, wanted: Matrix, trust: Matrix, reach: int) -> Matrix:
        """The knots of a smooth displacement that moves each tile as it wants, but for outliers."""
        weights, stiffness = trust, 0.003 * reach
        for tolerance in (reach / 2, reach / 4, reach / 6, reach / 6):
            information = self._information * weights[:, None, None]
            blocks = [
                [
                    (self._basis.T * information[:, a, b]) @ self._basis + (a == b) * stiffness * self._bending
                    for b in (0, 1)
                ]
                for a in (0, 1)
            ]
            pulls = np.einsum("tab,tb->at", information, wanted) @ self._basis
            knots = np.linalg.solve(np.block(blocks), pulls.ravel()).reshape(2, -1)
            misses = wanted - self._basis @ knots.T
            weights = trust / (1 + np.einsum("ta,tab,tb->t", misses, self._information, misses) / tolerance**2) ** 2
        return knots

    def _is_reworded(self, ink: Ink, near: NDArray[np.bool_], tiles: NDArray[np.intp]) -> bool:
        """Lettering that is only covered or faded leaves less ink, and writing or a stamp over it leaves it whole."""
        lettering = self._per_tile(self._lettering, tiles)
        is_missing = (lettering > _LETTERING) & (self._per_tile(self._lettering & near, tiles) < _FOUND * lettering)
        missing = tiles[is_missing]
        other = self._per_tile(ink >= STROKE, missing) - self._per_tile((ink >= STROKE) & self._print, missing)
        return bool(np.count_nonzero(other > lettering[is_missing] / 4) >= _REWORDED_TILES)

    def register(self, gray: Gray, ink: Ink, homography: Matrix) -> Registered:
        """Warp a picture onto the blank."""
        knots = np.zeros((2, self._basis.shape[1]))
        soft = cv2.GaussianBlur(ink, (0, 0), 1.2)
        for reach in _REACHES:
            shifts, scores = self._shifts(
                np.asarray(cv2.remap(soft, self._maps(homography, knots, 2), None, cv2.INTER_LINEAR)), reach
            )
            knots = self._fitted(self._basis @ knots.T + shifts, scores.clip(0) ** 3, reach)

        maps = self._maps(homography, knots, 1)
        warped = np.asarray(cv2.remap(gray, maps, None, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE), np.uint8)
        visible = cv2.inRange(maps, (-2, -2), (gray.shape[1] + 1, len(gray) + 1)) > 0
        ink = find_ink(warped) * visible
        near = cv2.dilate(ink, np.ones((3, 3), np.uint8)) >= STROKE // 3
        xs, ys = self._middles.round().astype(np.intp).T
        shown = visible[ys, xs]
        tiles = self._tiles[shown]
        found = self._per_tile(self._print & near, tiles) >= _FOUND * self._per_tile(self._print & visible, tiles)
        match = found.sum() / max(len(found), len(self._tiles) / 2)
        middles = np.stack([xs, ys], axis=1)[shown]
        return Registered(warped, ink, visible, middles, found, float(match), self._is_reworded(ink, near, tiles))
