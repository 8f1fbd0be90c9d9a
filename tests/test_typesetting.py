"""Sums, amounts and the numbers of questions come through decoding as they were recognized."""

import numpy as np
import pytest

from hastalipi.reading.assembly.line_assembly import assemble_lines
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.decoding.line_decoding import decode_lines, lines_in_context
from hastalipi.reading.options import Options
from hastalipi.reading.recognition import Recognition
from hastalipi.reading.segmentation.dewarping import whole_strip
from hastalipi.script import to_drawn
from hastalipi.script.punctuation import is_mark

FRAME = 6  # In pixels.


def recognized(text, alphabet):
    """The lattice that a sure CRNN gives for a line, with a stroke for each token and paper for each space."""
    path, inked = [0] * 4, [False] * 4
    tokens = to_drawn(text)
    for at, token in enumerate(tokens):
        if token == " ":  # The CRNN writes no space beside a mark.
            beside_mark = is_mark(tokens[at - 1]) or is_mark(tokens[at + 1])
            path, inked = [*path, 0, 0 if beside_mark else alphabet.classes[" "], 0, 0], inked + [False] * 4
        else:
            path, inked = [*path, 0, alphabet.classes[token], 0, 0], [*inked, True, True, True, False]
    frames = np.log(np.eye(len(alphabet), dtype=np.float32)[path + [0] * 4] * 0.999 + 1e-6)
    ink = np.zeros((80, FRAME * len(frames)), np.uint8)
    ink[20:60, np.repeat(inked + [False] * 4, FRAME) & (np.arange(ink.shape[1]) % FRAME % 5 < 2)] = 255
    return Recognition(ink, Lattice(frames, alphabet), Lattice(frames, alphabet), (0, ink.shape[1]))


@pytest.mark.parametrize(
    "text",
    [
        "১২+৩৪=৪৬",
        "১২ + ৩৪ = ৪৬",
        "৪৫ - ১৭ = ২৮",
        "৪৫-১৭=২৮",
        "(৬ × ৭) ÷ ২ = ২১",
        "দাম (১৫%) বেড়েছে",
        "মোট ৪৯,২৫০/- টাকা",
        "৩)২) আমার দেশ",
        "৪.৩) আমার দেশ",
        "১) ২৫ টাকা",
        "ক. আমার দেশ",
        "উত্তর:- আমার দেশ",
    ],
)
@pytest.mark.parametrize("spell", [True, False])
def test_a_line_comes_out_as_written(starter, text, spell):
    options = Options("sequence", spell)
    decoder, line = starter.pipeline(options).decoder, recognized(text, starter.model.alphabet.grown([text]))
    decoded = lines_in_context(decoder, decode_lines(decoder, [line]))
    assert assemble_lines(decoded, [whole_strip(line.ink)], options)[0].line.text == text
