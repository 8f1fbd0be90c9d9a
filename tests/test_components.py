import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from hastalipi.imaging.components import connected_components, dilated


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1))
def test_components_are_those_that_scipy_finds(seed, height, width, density):
    mask = np.random.default_rng(seed).random((height, width)) < density
    expected, _ = ndimage.label(mask, np.ones((3, 3)))
    labels, boxes, areas = connected_components(mask)
    assert np.array_equal(labels, expected)
    assert boxes.tolist() == [[x.start, y.start, x.stop, y.stop] for y, x in ndimage.find_objects(expected)]
    assert areas.tolist() == np.bincount(expected.ravel())[1:].tolist()


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 30), st.integers(1, 4), st.booleans())
def test_dilation_is_scipys(seed, height, width, steps, corners):
    mask = np.random.default_rng(seed).random((height, width)) < 0.03
    expected = ndimage.binary_dilation(mask, ndimage.generate_binary_structure(2, 1 + corners), steps)
    assert np.array_equal(dilated(mask, steps, corners), expected)
