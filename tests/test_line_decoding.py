"""From a page's boxes to strips, and from a line's lattice to words and marks. No network runs here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi import Line, Word
from hastalipi.imaging.boxes import as_boxes, iou, merge_overlapping
from hastalipi.imaging.ink import STROKE
from hastalipi.reading.assembly.typesetting import typeset
from hastalipi.reading.calibration import Weights
from hastalipi.reading.ctc.gaps import between, find_gaps, marks_in, spans_of
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.decoding.context import with_bigrams
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.language.bigrams import BigramModel
from hastalipi.reading.preprocessing.deskew import line_spacing
from hastalipi.reading.segmentation.dewarping import dewarp_lines
from hastalipi.reading.segmentation.line_grouping import group_lines, middles_of
from hastalipi.script import Alphabet, to_drawn
from hastalipi.script.punctuation import is_mark, join_tokens, split_tokens, tight
from support.making import WORDS, page_image

MARKS = ["।", ",", "-", '"', "?"]
ALPHABET = Alphabet().grown([*WORDS, *MARKS, " "])
token_lists = st.lists(st.sampled_from([*WORDS, *MARKS]), min_size=1, max_size=9)


def lattice_of(frames):
    """Each frame is a token or a mapping of tokens to chances. Two blanks follow it."""
    rows = np.full((3 * len(frames) + 1, len(ALPHABET)), 1e-7)
    for at, frame in enumerate(frames):
        for token, chance in (frame if isinstance(frame, dict) else {frame: 0.9999}).items():
            rows[3 * at + 1, ALPHABET.classes[token]] = chance
    rows[:, 0] = np.maximum(1 - rows.sum(axis=1), 1e-7)
    return Lattice(np.log(rows).astype(np.float32), ALPHABET)


@given(token_lists, st.sampled_from(["", " ", " \n"]))
def test_the_spaces_that_a_typist_puts_beside_marks_do_not_count(tokens, beside):
    typed = "".join(beside + each + beside if is_mark(each) else f" {each} " for each in tokens)
    assert split_tokens(typed) == split_tokens(tight(typed)) == tokens
    assert tight(typed) == join_tokens(tokens)


def test_the_forms_of_a_mark_are_one():
    assert tight("“আম” — জাম ৷ ‘কলা’ | ৳ ৫০ %") == "\"আম\"-জাম।'কলা'।৳ ৫০%"


@given(token_lists.filter(lambda tokens: not all(map(is_mark, tokens))))
def test_a_sure_lattice_is_parted_into_its_words_and_marks(tokens):
    lattice = lattice_of(to_drawn(join_tokens(tokens)))
    gaps, read = find_gaps(lattice), []
    assert spans_of(gaps, every=True) == spans_of(gaps, every=False)
    for at, gap in enumerate(gaps):
        marks = marks_in([(lattice, gap, at in (0, len(gaps) - 1))])[0][1]
        read += [*max(marks, key=marks.get), *(between(lattice, gap, after).text() for after in gaps[at + 1 : at + 2])]
    assert read == tokens


def test_a_doubtful_gap_offers_the_two_words_and_the_one():
    lattice = lattice_of([*to_drawn("আমার"), {" ": 0.4}, *to_drawn("দেশ"), {"।": 0.5, ",": 0.3, " ": 0.2}, *"নদী"])
    gaps = find_gaps(lattice)
    words = {between(lattice, gaps[first], gaps[last]).text(): (first, last) for first, last in spans_of(gaps, True)}
    assert set(words) == {"আমার", "দেশ", "আমারদেশ", "নদী"}
    joined = between(lattice, gaps[0], gaps[2]).likelihoods(["আমারদেশ"])
    assert (gaps[1].chance, *np.exp(joined)) == pytest.approx((0.4, 0.6), abs=0.01)
    marks = marks_in([(lattice, gap, False) for gap in gaps])[2][1]
    assert np.exp([marks["।"], marks[","], marks[""]]) == pytest.approx([0.5, 0.3, 0.2], abs=0.01)


def chosen(model, *candidates):
    weights = Weights(ranking={"sequence": 1, "ngram": 0.5})
    choices = [NBest({}, "", list(own), {"sequence": np.log(list(own.values()))}, weights) for own in candidates]
    return [choice.text for choice in with_bigrams(choices, model)]


def test_bigrams_settle_a_doubt_but_overrule_neither_a_clear_word_nor_a_name():
    model = BigramModel.of(["সে ভাত খায়। আমি হাত ধুই, তুমি গান গাও।", "রাত হলো। ১৯৭১ সালে যুদ্ধ হলো।"] * 20, 10_000)
    assert chosen(model, {"হাত": 0.6, "ভাত": 0.4}, {"খায়": 1})[0] == "ভাত"
    assert chosen(model, {"হাত": 0.6, "ভাত": 0.4}, {"": 0.9, ",": 0.1}, {"খায়": 1})[:2] == ["ভাত", ""]
    assert chosen(model, {"খায়": 1}, {",": 0.6, "।": 0.4})[1] == "।"
    assert chosen(model, {"২০২৪": 1}, {"মালে": 0.6, "সালে": 0.4})[1] == "সালে"
    assert chosen(model, {"হাত": 0.999, "ভাত": 0.001}, {"খায়": 1})[0] == "হাত"
    assert chosen(model, {"মোহসিনা": 1}, {"রুম্পা": 0.55, "গান": 0.45})[1] == "রুম্পা"


def test_bigrams_of_no_text_say_nothing():
    assert not BigramModel.of([], 10).affinities(["আম"], ["জাম", "।"]).any()


@pytest.mark.parametrize(
    "text",
    [
        "আমি যাই। তুমি, সে (তারা) কি?",
        "তারিখ ১২/০৩/২০২৪ দাম ১,২৫০.৫০ বা ৫০০/- টাকা",
        "সময় ১০:৩০ ছাড় ২৫% আর ১২, ১৩ জন",
        'সে বলল, "আমি যাব" আর গেল',
        "মা-বাবা ও ভাই - সবাই",
    ],
)
def test_marks_get_the_spaces_that_their_gaps_and_their_kind_call_for(text):
    words, at = [], 0
    for token in split_tokens(text):
        start = text.index(token, at)
        at = start + len(token)
        words.append(Word(token, token, 0.9, (20 * start + 2, 0, 20 * at - 2, 40)))
    assert Line(typeset(words)).text == text


@given(st.integers(0, 1000), st.floats(-0.12, 0.12), st.floats(-0.12, 0.12), st.floats(-0.1, 0.1))
def test_lines_that_fan_out_and_bend_are_followed(seed, top_slope, bottom_slope, bend):
    rng, rows, columns = np.random.default_rng(seed), *np.divmod(np.arange(14 * 7), 7)
    xs = 125 * columns + rng.uniform(-8, 8, len(rows))
    slopes = top_slope + (bottom_slope - top_slope) * rows / 13
    middles = 62 * rows + slopes * (xs - 375) + bend * (xs - 375) ** 2 / 750 + rng.uniform(-3, 3, len(rows))
    boxes = np.stack([xs, middles - rng.uniform(12, 30, len(rows)), xs + 100, middles + 18], axis=1)
    order = rng.permutation(len(rows))
    lines = group_lines(as_boxes(boxes[order]), middles[order].astype(np.float32))
    assert [order[line].tolist() for line in lines] == np.arange(len(rows)).reshape(14, 7).tolist()


def test_a_strip_is_level_and_keeps_what_is_between_its_words_but_not_its_neighbours():
    ink, boxes = np.zeros((300, 900), np.uint8), []
    for top in (40, 82):
        for left in range(20, 800, 130):
            ink[top + left // 8 : top + left // 8 + 30, left : left + 90 : 6] = 255
            boxes.append((left - 2, top + left // 8 - 2, left + 92, top + left // 8 + 32))
    ink[78:100, 258:261] = 255  # A দাঁড়ি that the detector missed.
    boxes = as_boxes(boxes)
    strip = dewarp_lines(ink, boxes, group_lines(boxes, middles_of(ink, boxes)))[0]
    assert np.count_nonzero(strip.ink >= STROKE) == 6 * 15 * 30 + 22 * 3
    assert np.count_nonzero(strip.ink.max(axis=1)) < 46
    assert strip.on_page(255 - strip.left, 265 - strip.left) == (258, 78, 261, 100)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_only_several_lines_have_a_pitch(count):
    ink = 255 - np.asarray(page_image(["প্রকৃতি সকাল বিদ্যালয়"] * count)[0])
    assert line_spacing(ink) == (pytest.approx(90, abs=3) if count == 7 else None)


@given(st.integers(0, 99), st.sampled_from([0, 3, 150, 400]))
def test_merging_boxes_keeps_what_comparing_every_pair_would(seed, count):
    rng = np.random.default_rng(seed)
    corners, scores = rng.uniform(0, 300, (count, 2)), rng.uniform(0.2, 1, count).astype(np.float32)
    boxes, kept = as_boxes(np.hstack([corners, corners + rng.uniform(5, 90, (count, 2))])), []
    overlaps = iou(boxes, boxes)
    for at in np.argsort(-scores):
        kept += [at] * bool((overlaps[at, kept] < 0.4).all())
    assert merge_overlapping(boxes, scores, 0.4)[1].tolist() == scores[kept].tolist()
