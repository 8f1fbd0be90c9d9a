"""The shapes that numbers, dates and amounts have, and a CTC beam search that finds only texts of those shapes."""

import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import product

import numpy as np

from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.script.letters import DIGITS

WESTERN = "0123456789"

_ANY_DIGIT = str.maketrans(DIGITS + WESTERN, "#" * 20)
_LONGEST = 24
_BEAM, _KEPT = 12, 6
_LEAST_CHANCE = 2e-4  # A token that is less likely than this in a frame is not tried there.
_LOOK_ALIKES = {"/": "।\\|", "-": "_", ".": ":"}


class Pattern:
    """A set of templates such as ``##/##/####``, in which # is any digit."""

    def __init__(self, templates: Iterable[str], is_valid: Callable[[str], bool] = bool, ignored: str = "") -> None:
        self._templates, self._is_valid = frozenset(templates), is_valid
        self._beginnings = {each[:length] for each in self._templates for length in range(len(each) + 1)}
        self.signs = "".join(sorted(set("".join(self._templates)) - {"#"}))
        self.ignored = " " + ignored
        """What writers add that is no part of the value."""

    def matches(self, text: str) -> bool:
        """Whether a text has this pattern."""
        return text.translate(_ANY_DIGIT) in self._templates and self._is_valid(text)

    def prepared(self, lattice: Lattice) -> Lattice:
        """A lattice in which what is ignored is blank, and each sign has the chance of its look-alikes too."""
        lattice, classes = lattice.without(self.ignored), lattice.alphabet.classes
        for sign in self.signs:
            if sign in classes:
                alike = [classes[each] for each in sign + _LOOK_ALIKES.get(sign, "") if each in classes]
                summed = np.logaddexp.reduce(lattice.frames[:, alike], axis=1)
                lattice.frames[:, alike] = -60
                lattice.frames[:, classes[sign]] = summed
        return lattice

    def search(self, lattice: Lattice, digits: str) -> list[str]:
        """The likeliest texts of this pattern in one script's digits, by prefix beam search."""
        tokens = [each for each in digits + self.signs if each in lattice.alphabet.classes]
        frames = np.exp(lattice.frames[:, [0, *map(lattice.alphabet.classes.__getitem__, tokens)]].astype(np.float64))
        # Each prefix has the chance of its paths that end in a blank, and of those that end in its last token.
        beam = {"": [1.0, 0.0]}
        is_silent = np.asarray(frames[:, 1:].max(axis=1, initial=0) <= _LEAST_CHANCE)
        for blank, *chances in frames[~(is_silent & np.append(True, is_silent[:-1]))].tolist():
            likely = [(token, chance) for token, chance in zip(tokens, chances, strict=True) if chance > _LEAST_CHANCE]
            grown: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
            for prefix, (closed, held) in beam.items():
                grown[prefix][0] += (closed + held) * max(blank, _LEAST_CHANCE)
                shape = prefix.translate(_ANY_DIGIT)
                for token, chance in likely:
                    if repeats := prefix.endswith(token):
                        grown[prefix][1] += held * chance
                    if shape + ("#" if token in digits else token) in self._beginnings:
                        grown[prefix + token][1] += (closed if repeats else closed + held) * chance
            best = sorted(grown.items(), key=lambda item: -sum(item[1]))[:_BEAM]
            scale = sum(best[0][1])
            beam = {prefix: [closed / scale, held / scale] for prefix, (closed, held) in best}
        return [text for text in beam if self.matches(text)][:_KEPT]


@cache
def digits_pattern(length: int | None = None) -> Pattern:
    """A run of digits, such as a phone number. Hyphens and stray dots between them are left out."""
    return Pattern(("#" * each for each in ([length] if length else range(1, _LONGEST + 1))), ignored="-.,'")


def _is_date(text: str) -> bool:
    """Whether a text is a day of the Gregorian or the Bangla calendar, with the day or a four-digit year first."""
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts = [text[:2], text[2:4], text[4:]]
    day, month, year = map(int, parts[::-1] if len(parts[0]) == 4 else parts)
    if 1300 <= year < 1500:  # বঙ্গাব্দ, whose first six months have 31 days.
        return 1 <= month <= 12 and 1 <= day <= 30 + (month <= 6)
    try:
        return 1800 <= datetime.date(year if max(map(len, parts)) == 4 else 2000 + year, month, day).year < 2100
    except ValueError:
        return False


@cache
def date_pattern(length: int | None = None) -> Pattern:
    """A valid date. With a `length`, it stands in so many digit boxes and has no separators."""
    if length:
        return Pattern(["#" * length], _is_date)
    parts = [*product(["#", "##"], ["#", "##"], ["##", "####"]), ("####", "##", "##")]
    return Pattern((separator.join(each) for each in parts for separator in "/-."), _is_date)


@cache
def amount_pattern() -> Pattern:
    """A sum of money, such as ৫০০, ১,২০,০০০/- or ৳১২.৫০."""
    in_lakhs = [head + ",##" * count + ",###" for head in ("#", "##") for count in range(4)]
    in_thousands = [head + ",###" * count for head in ("#", "##", "###") for count in (1, 2, 3)]
    wholes = ["#" * length for length in range(1, 13)] + in_lakhs + in_thousands
    dressed = ["{}", "{}/-", "{}/=", "{}/", "{}৳", "৳{}", "৳{}/-", "={}", "={}/-", "={}/=", "-{}"]
    return Pattern(form.format(whole + paisa) for form, whole, paisa in product(dressed, wholes, ("", ".##")))


def exact_pattern(number: str) -> Pattern:
    """One number alone."""
    return Pattern([number.translate(_ANY_DIGIT)], number.__eq__, ignored=".।)")
