"""Each compiled kernel, called directly, against the Python function that it stands in for."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.compiled import KERNELS, has_twin
from hastalipi.imaging import boxes, ink, prepare
from hastalipi.reading.ctc import beam_search, lattice
from hastalipi.reading.language import lexicon
from hastalipi.reading.recognition import grapheme_boxes
from hastalipi.reading.segmentation import dewarping
from support.making import WORDS, page_image, word_image

pytestmark = pytest.mark.skipif(KERNELS is None, reason="The install found no compiler, so there are no kernels.")

LEXICON = lexicon.Lexicon.of({word: 1 / (rank + 2) ** 2 for rank, word in enumerate(WORDS)})


def image(rng):
    """Of any size from one pixel up, from blank to full, and often a view into a larger array."""
    size = rng.integers(1, rng.choice([4, 40, 200]), 2)
    whole = (rng.integers(0, 256, size + 3) * (rng.random(size + 3) < rng.choice([0, 0.02, 0.3, 1]))).astype(np.uint8)
    return rng.choice([np.copy, np.asarray, np.transpose, np.flipud])(whole[1:-2, 2:-1])


def writing(rng):
    gray = np.asarray(word_image(rng.choice(WORDS), int(rng.integers(100))).convert("L"))
    return 255 - gray if rng.random() < 0.2 else gray


def frames(rng, classes, label=()):
    """Log-probabilities that are peaked as a network's are, on `label` if there is one."""
    path = [each for token in label for each in (token, 0)] or rng.integers(0, classes, rng.integers(1, 15))
    scores = rng.normal(0, 1.5, (len(path), classes)) + 7 * np.eye(classes)[path]
    return (scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))).astype(np.float32)


def label(rng):
    return rng.integers(1, 7, rng.integers(0, 6)).tolist()  # To a lattice of six classes, 6 is the unknown token.


def detections(rng):
    corners = rng.uniform(0, rng.choice([20, 300]), (rng.choice([0, 1, 10, 300]), 2))
    found = np.hstack([corners, corners + rng.uniform(10, 30, corners.shape)]).astype(np.float32)
    return found, rng.random(len(found), np.float32), 0.45, rng.choice([-np.inf, 0.5]).item()


def line(rng):
    own, reach = rng.integers(0, 256, (40, 30), np.uint8), int(rng.integers(1, 15))
    return own, rng.integers(0, 3, own.shape, np.uint8), rng.integers(0, 40 - 2 * reach, 30), reach, rng.uniform(0, 9)


def end_to_end(words):
    return np.concatenate(words), [len(each) for each in words]


def spelled(rng):
    words = [
        frames(rng, len(LEXICON.alphabet.tokens) + 1, LEXICON.alphabet.label(each)) for each in rng.choice(WORDS, 3)
    ]
    return *end_to_end(words), LEXICON.nodes, LEXICON.first_child, 0.06, 32, 11.5, 8


def tall(rng):
    own = ink.resized(255 - writing(rng), int(rng.integers(2, 200)), int(rng.integers(33, 90)))
    return own, 32, prepare._smoothing(len(own))


# For each function: its arguments, and how far sums in another order may move a result.
CASES = {
    boxes.merge_overlapping: (detections, 1e-3),
    grapheme_boxes._cut: (lambda rng: (rng.random(30, np.float32) * 5, *np.sort(rng.uniform(-3, 33, 2)).tolist()), 0),
    ink._column_extents: (lambda rng: (image(rng),), 0),
    ink._darkening: (lambda rng: (rng.choice([image, writing])(rng),), 0),
    ink._differing: (lambda rng: (image(rng), *np.sort(rng.integers(-20, 280, 2)).clip(0, 255).tolist()), 0),
    ink._mapped: (lambda rng: (image(rng), rng.integers(0, 256, 256, np.uint8)), 0),
    ink.histogram: (lambda rng: (image(rng),), 0),
    ink.ink_box: (lambda rng: (image(rng),), 0),
    ink.middle_and_spread: (lambda rng: (image(rng),), 1e-3),
    ink.resized: (lambda rng: (image(rng), *rng.integers(0, 150, 2).tolist()), 1),
    ink.stroke_width: (lambda rng: (image(rng),), 1e-9),
    lattice._aligned_path: (lambda rng: (frames(rng, 6), [1, *label(rng)]), 1e-9),
    lattice._summed_paths: (
        lambda rng: ([frames(rng, 6) for _ in "ab"], [[label(rng), label(rng)], [label(rng)]]),
        1e-3,
    ),
    lexicon._trie_search: (spelled, 0),
    lexicon._word_cost: (
        lambda rng: (LEXICON.nodes, LEXICON.first_child, LEXICON.alphabet.label(rng.choice(WORDS)[: rng.integers(9)])),
        0,
    ),
    prepare._squeezed: (tall, 1),
    beam_search._free_search: (lambda rng: (*end_to_end([frames(rng, 6) for _ in "abc"]), 8, 5.5, 4), 0),
    dewarping._dewarped: (line, 0),
}


def kernel_name(function):
    return function.__name__.lstrip("_")


def assert_alike(ours, theirs, tolerance):
    if isinstance(theirs, list | tuple):
        assert type(ours) is type(theirs)
        for own, other in zip(ours, theirs, strict=True):
            assert_alike(own, other, tolerance)
    elif theirs is None:
        assert ours is None
    else:
        assert (np.shape(ours), np.asarray(ours).dtype) == (np.shape(theirs), np.asarray(theirs).dtype)
        np.testing.assert_allclose(np.float64(ours), np.float64(theirs), rtol=0, atol=tolerance)


def test_every_kernel_has_a_case():
    assert {name for name in vars(KERNELS) if not name.startswith("_")} == set(map(kernel_name, CASES))


@pytest.mark.parametrize("function", CASES, ids=kernel_name)
@given(seed=st.integers(0, 2**32))
def test_a_kernel_computes_what_its_twin_does(function, seed):
    make, tolerance = CASES[function]
    arguments = make(np.random.default_rng(seed))
    assert_alike(getattr(KERNELS, kernel_name(function))(*arguments), function.__wrapped__(*arguments), tolerance)


def test_what_a_kernel_declines_goes_to_its_twin():
    wide = np.full((3, 4), 300, np.int16)
    assert KERNELS.ink_box(wide) is KERNELS.ink_box(np.zeros((0, 4), np.uint8)) is NotImplemented
    assert ink.ink_box(wide) == (0, 0, 4, 3)


def test_an_error_in_a_kernel_reaches_the_caller(monkeypatch):
    with pytest.raises(ValueError, match="lexicon is damaged"):
        lexicon._word_cost(LEXICON.nodes, LEXICON.first_child + 10_000, (1,))
    monkeypatch.setattr(KERNELS, "broken", lambda: len(1), raising=False)

    @has_twin
    def broken():
        return 0

    with pytest.raises(TypeError):
        broken()


def test_a_page_reads_the_same_without_the_kernels(cli, tmp_path):
    page_image(["আমার সোনার বাংলা", "আকাশ বাতাস নদী"])[0].save(tmp_path / "page.png")
    for switch in "01":
        read = cli("read", tmp_path / "page.png", env=os.environ | {"HASTALIPI_KERNELS": switch})
        assert read.stdout == "আমার সোনার বাংলা\nআকাশ বাতাস নদী\n"
