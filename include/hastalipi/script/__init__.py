"""Bangla text: its normal form, its graphemes, and the order in which they are drawn."""

from hastalipi.script.drawn import Alphabet, from_drawn, to_drawn
from hastalipi.script.graphemes import Parts, join_parts, split_graphemes, split_parts
from hastalipi.script.labels import bare, encoding_fault, is_bangla, label_fault, visible_text
from hastalipi.script.letters import FOREIGN, STRUCK_OUT
from hastalipi.script.normal_form import normalize

__all__ = [
    "FOREIGN",
    "STRUCK_OUT",
    "Alphabet",
    "Parts",
    "bare",
    "encoding_fault",
    "from_drawn",
    "is_bangla",
    "join_parts",
    "label_fault",
    "normalize",
    "split_graphemes",
    "split_parts",
    "to_drawn",
    "visible_text",
]
