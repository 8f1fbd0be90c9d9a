import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes, whole_pixels
from hastalipi.imaging.ink import STROKE, cropped, trimmed
from hastalipi.script import FOREIGN, Alphabet, split_graphemes, to_drawn
from hastalipi.script.punctuation import tight
from hastalipi.settings.training import LineMix, Mix
from hastalipi.synthesis import augmentation, clutter, noise
from hastalipi.synthesis.augmentation import Augmentation
from hastalipi.synthesis.composed import Composer
from hastalipi.synthesis.distortion import distorted, without_headline
from hastalipi.synthesis.numbers import number_text
from hastalipi.synthesis.page_pieces import flowed, page_piece
from hastalipi.synthesis.pieces import cut_words
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.spliced import splicer
from hastalipi.synthesis.stitched import stitcher
from hastalipi.synthesis.strokes import drawn_mark
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.written import WrittenLine
from hastalipi.training.line_supply import LineSources, LineSupply
from hastalipi.training.word_supply import WordSupply
from support.making import WORDS, renderer, word

GRAPHEMES = [
    Specimen(trimmed(word(piece).ink), piece)
    for piece in sorted({piece for text in WORDS for piece in split_graphemes(text)} - {"ং"})
]
seeds = st.integers(0, 10_000)


def share_outside_boxes(made):
    rest = made.ink.copy()
    for x0, y0, x1, y1 in np.add(made.boxes, (-1, -1, 1, 1)).round().clip(0).astype(int):
        rest[y0:y1, x0:x1] = 0
    return (rest >= STROKE).sum() / (made.ink >= STROKE).sum()


@given(st.sampled_from([*WORDS, "দুঃখ", "১৯৭১।"]), seeds)
def test_boxes_are_one_for_each_grapheme_and_follow_the_ink(text, seed):
    rng = np.random.default_rng(seed)
    for made in filter(
        None, [renderer().render(text, rng) or pytest.fail("not rendered"), Composer(GRAPHEMES).compose(text, rng)]
    ):
        assert len(made.boxes) == len(split_graphemes(text))
        assert share_outside_boxes(made) == 0
        moved = distorted(made, rng)
        assert share_outside_boxes(moved) < 0.02
        assert all(cropped(moved.ink, whole_pixels(box, *moved.ink.shape[::-1])).max() >= STROKE for box in moved.boxes)


def test_what_cannot_be_drawn_is_declined():
    rng = np.random.default_rng(0)
    assert Composer(GRAPHEMES).compose("ঝড়", rng) is None
    assert renderer().render("漢", rng) is None


def test_the_same_seed_gives_the_same_words():
    def drawn(seed):
        supply = WordSupply(
            [word(text) for text in WORDS],
            Synthesizer(dict.fromkeys(WORDS, 1), installed_fonts(), GRAPHEMES),
            Mix(marks=0.2),
        )
        rng = np.random.default_rng(seed)
        return [(each.text, each.ink.tobytes()) for each in (supply.draw(rng) for _ in range(60))]

    assert drawn(1) == drawn(1) != drawn(2)


@pytest.mark.parametrize("kind", [noise.with_blots, noise.smudged, noise.with_bleed_through, noise.ruled])
def test_noise_adds_ink_and_takes_none_away(kind):
    ink = word("বাংলা").ink
    dirty = kind(ink, np.random.default_rng(1))
    assert (dirty >= ink).all()
    assert (dirty > ink).any()


@given(seeds)
def test_a_splice_begins_one_word_and_ends_another(seed):
    spliced = splicer(cut_words([word("কলম"), word("১২৩")]))(np.random.default_rng(seed))
    assert spliced.text[0] in "ক১"
    assert spliced.text[-1] in "ম৩"
    assert spliced.ink.max() >= STROKE


def test_a_stitched_word_is_made_of_its_writers_pieces_in_its_own_order():
    first, second = cut = cut_words([word("কলম"), word("ভাত")])
    draw = stitcher(cut, Synthesizer({"মত": 1}, installed_fonts(), []))
    stitched = next(each for each in map(draw, map(np.random.default_rng, range(9))) if each.text == "মত")
    for piece, side in ((first.pieces[2].ink, np.s_[:4]), (second.pieces[1].ink, np.s_[-4:])):
        assert stitched.ink.sum(axis=0)[side].tolist() == piece.sum(axis=0)[side].tolist()
    assert stitched.ink.shape[1] == pytest.approx(first.pieces[2].ink.shape[1] + second.pieces[1].ink.shape[1], abs=2)


@given(seeds)
def test_a_piece_of_a_page_has_its_boxes_inside_it(seed):
    rng = np.random.default_rng(seed)
    piece = page_piece(flowed([word(text).ink for text in WORDS[:6]] * 5, rng), 128, 128, rng)
    assert piece.ink.shape == (128, 128)
    assert ((as_boxes(piece.boxes) >= 0) & (as_boxes(piece.boxes) <= 128)).all()


def line_supply(**shares):
    synthesizer = Synthesizer(dict.fromkeys(WORDS, 1), installed_fonts(), GRAPHEMES)
    real = [word(text) for text in WORDS]
    sources = LineSources(
        written=[WrittenLine.of(np.hstack([word("দেশ").ink] * 2), ["দেশ", "দেশ"], [word("দেশ").ink.shape[1]], "w")],
        corpus=["আমার সোনার বাংলা, ১৯৭১ সালে (BBC) দেশ। আকাশ বাতাস"],
        characters=[Specimen(trimmed(word(digit).ink), digit) for digit in "০১২৩৪৫৬৭৮৯"],
    )
    return LineSupply(WordSupply(real, synthesizer, Mix(stitched=1), real), synthesizer, sources, LineMix(**shares))


def test_every_kind_of_line_follows_from_the_seed_and_has_a_label_that_can_be_learnt():
    def drawn(seed):
        supply, rng = line_supply(**dict.fromkeys(LineMix.model_fields, 1)), np.random.default_rng(seed)
        lines, known = [supply.draw(rng) for _ in range(150)], supply.alphabet(Alphabet()).classes
        assert all(line.text == tight(line.text) and set(to_drawn(line.text)) <= set(known) for line in lines)
        return [(line.text, line.ink.tobytes()) for line in lines]

    first = drawn(1)
    assert first == drawn(1) != drawn(2)
    assert all(any(part in text for text, _ in first) for part in (" ", "।", "১", FOREIGN))


def test_numbers_have_runs_of_one_digit_and_every_sign():
    rng = np.random.default_rng(0)
    texts = [number_text(rng) for _ in range(600)]
    assert set("/-.,:৳%") <= set("".join(texts))
    assert sum(bool(re.search(r"(\d)\1\1", text)) for text in texts) > 20


@given(seeds)
def test_a_comma_hangs_low_and_a_quote_high(seed):
    comma, quote = (drawn_mark(mark, 2.5, np.random.default_rng(seed)) for mark in ',"')
    assert quote.y + len(quote.ink) / 2 < 0 < comma.y + len(comma.ink) / 2
    assert min(comma.ink.max(), quote.ink.max()) >= STROKE


@pytest.mark.parametrize(
    ("kind", "patterns"),
    [
        ("arithmetic", [r"\d\+\d", r"\d×\d", r"\d÷\d", r"\d-\d", r"\d=\d", r"\d%", r"\(\d", r"^\d\)", "^\ufffd[)]"]),
        ("forms", [r"^$", rf"\({FOREIGN}\):\d", r"^\d{8,}$"]),
        ("printed", [r"\w \w"]),
    ],
)
def test_school_books_and_forms_are_taught(kind, patterns):
    supply, rng = line_supply(**dict.fromkeys(LineMix.model_fields, 0) | {kind: 1}), np.random.default_rng(0)
    texts = [supply.draw(rng).text for _ in range(120)]
    assert [pattern for pattern in patterns if not any(re.search(pattern, text) for text in texts)] == []


@given(st.sampled_from([*WORDS[:4], "।", "১২"]), seeds, st.sampled_from([0.5, 1, 4]))
def test_augmentation_keeps_the_text_and_leaves_some_ink(text, seed, strength):
    sample = Augmentation(strength, lambda rng: word("নদী"))(word(text), np.random.default_rng(seed))
    assert (sample.text, sample.ink.dtype, sample.ink.ndim) == (text, np.uint8, 2)
    assert sample.ink.any()


@given(st.integers(1, 8), st.integers(1, 40), seeds)
def test_every_transform_takes_writing_that_is_only_a_few_pixels_high(height, width, seed):
    speck = Specimen(np.full((height, width), 255, np.uint8), "--")
    rng = np.random.default_rng(seed)
    assert Augmentation(4, lambda _: speck)(speck, rng).ink.size
    for _, transform in augmentation._PEN + augmentation._PAGE:
        assert transform(speck.ink, rng).size >= speck.ink.size


@pytest.mark.parametrize(
    "kind",
    [clutter.on_graph_paper, clutter.on_dotted_paper, clutter.on_dotted_line, clutter.in_cell, clutter.highlighted],
)
def test_clutter_adds_ink_and_takes_none_away(kind):
    ink = trimmed(word("বাংলাদেশ").ink)
    added = [int(kind(ink, np.random.default_rng(seed)).sum()) - int(ink.sum()) for seed in range(8)]
    assert min(added) >= 0
    assert np.median(added) > 0


def test_without_its_headline_a_word_keeps_the_rest_of_its_letters():
    ink = trimmed(word("বরকত", strength=0).ink)
    bare, headline = without_headline(ink, np.random.default_rng(0)), int(ink.sum(axis=1).argmax())
    assert bare[headline].sum() < 0.7 * ink[headline].sum()
    assert np.array_equal(bare[len(ink) // 2 :], ink[len(ink) // 2 :])
