"""Registers and forms whose right reading is known."""

from itertools import accumulate, pairwise

import cv2
import numpy as np

from support.hands import BLUE, Paper, fitted, printed, value_of

# The heading and the width of each kind of column.
COLUMNS = {
    "text": ("সদস্যের নাম", 470),
    "word": ("ঠিকানা", 280),
    "date": ("তারিখ", 400),
    "digits": ("মোবাইল", 520),
    "amount": ("টাকা", 290),
}
STYLES = ("closed", "open", "broken", "touching", "merged", "unruled")


def _rule(paper, start, end, style, rng, thickness):
    before = paper.pixels.copy() if style == "broken" else None
    paper.line(start, end, thickness)
    for share in rng.random(3) if style == "broken" else ():
        x, y = (np.array(start) + share * np.subtract(end, start)).astype(int)
        gap = np.s_[y - 4 : y + rng.integers(10, 30), x - 4 : x + rng.integers(10, 30)]
        paper.pixels[gap] = before[gap]


def register(hand, rng, style="closed", kinds=("text", "date", "digits", "amount"), rows=8):
    """A register with a title, printed headings and running numbers, and the right text of its cells."""
    xs = list(accumulate([80, 150, *(COLUMNS[kind][1] for kind in kinds)]))
    pitch = int(rng.integers(66, 76) if style == "touching" else rng.integers(80, 104))
    ys = [170 + pitch * row for row in range(rows + 2)]
    paper, thickness = Paper(xs[-1] + 80, ys[-1] + 110), int(rng.integers(2, 4))
    paper.put(printed("আদায়ের হিসাব", 46), xs[-1] / 2 - 100, 90)
    right = [["ক্রমিক", *(COLUMNS[kind][0] for kind in kinds)]]
    for row in range(1, rows + 1):
        number = str(row).translate(str.maketrans("0123456789", "০১২৩৪৫৬৭৮৯"))
        right.append([number, *("" if rng.random() < 0.08 else value_of(kind, hand, rng) for kind in kinds)])
    if style == "merged":
        right[-1][:2] = [value_of("word", hand, rng), ""]

    if style != "unruled":
        for y in ys:
            _rule(paper, (xs[0], y), (xs[-1], y), style, rng, thickness)
        for x in xs[1:-1] if style == "open" else xs:
            _rule(paper, (x, ys[0]), (x, ys[-2 if style == "merged" and x == xs[1] else -1]), style, rng, thickness)
    for row, texts in enumerate(right):
        for column, (text, (left, end)) in enumerate(zip(texts, pairwise(xs), strict=True)):
            middle = ys[row] + pitch / 2
            if row == 0:
                paper.put(printed(text), left + 16, middle)
            elif text:
                end = xs[2] if style == "merged" and (row, column) == (rows, 0) else end
                ink = fitted(hand.write(text, rng.uniform(44, 52)), end - left - (80 if style == "unruled" else 40))
                if style == "touching":
                    paper.put(ink, left + rng.uniform(-5, 6), ys[row + 1] - len(ink) / 2 + rng.uniform(-2, 8), BLUE)
                else:
                    paper.put(ink, left + rng.uniform(12, 30), middle + rng.uniform(-7, 7), BLUE)
    return paper.image(), right


# The label, the kind and the printed shape of each field.
FIELDS = {
    "name": ("নাম (Name):", "text", "dots"),
    "phone": ("মোবাইল (Mobile):", "digits", "comb"),
    "born": ("জন্ম তারিখ (Born):", "date", "box"),
    "amount": ("টাকা (Amount):", "amount", "dots"),
    "member": ("সদস্য (Member):", "tick", "tick"),
    "place": ("ঠিকানা (Place):", "list", "box"),
    "card": ("কার্ড (Card):", "digits", "line"),
    "remark": ("মন্তব্য (Remark):", "text", "box"),
}


def blank_form(rng, names=tuple(FIELDS), title="সদস্য ভর্তির আবেদন"):
    """A blank form, and its fields as form.yaml gives them."""
    paper, fields, y = Paper(1650, 330 + 140 * len(names)), {}, 220
    paper.put(printed(title, 52), 560, 100)
    for name in names:
        label, kind, shape = FIELDS[name]
        left, side = int(rng.integers(480, 600)), int(rng.integers(56, 70))
        width, height = {"comb": (11 * side, side), "tick": (40, 40)}.get(shape, (int(rng.integers(700, 950)), 80))
        box = [left, y, left + width, y + height]
        paper.put(printed(label), 110, y + height / 2 + 15 * (shape in ("dots", "line")))
        if shape == "dots":
            paper.dots(left, box[2], box[3] - 14, int(rng.integers(8, 13)))
        elif shape == "line":
            paper.line((left, box[3] - 12), (box[2], box[3] - 12))
        else:
            paper.box(*box, cells=11 if shape == "comb" else 1)
        fields[name] = {"box": box, "kind": kind} | ({"length": 11 - (shape != "comb")} if kind == "digits" else {})
        fields[name] |= {"entries": "places.txt"} if kind == "list" else {}
        y += int(rng.integers(118, 140))
    return paper.image(), fields


def filled_form(blank, fields, hand, rng, empty=0.1):
    """A copy of a blank form, filled in, and the right value of each field."""
    paper, right = Paper(*blank.size), {}
    paper.pixels[:] = np.asarray(blank)
    for name, field in fields.items():
        (x0, y0, x1, y1), kind = field["box"], field["kind"]
        middle = (y0 + y1) / 2
        if kind == "tick":
            right[name] = str(rng.choice(["yes", "no"]))
            if right[name] == "yes":
                points = np.array([[6, 20], [17, 33], [46, -6]]) + rng.integers(-4, 5, (3, 2)) + [x0, y0]
                cv2.polylines(paper.pixels, [points.astype(np.int32)], False, BLUE, 3, cv2.LINE_AA)
        elif rng.random() < empty:
            right[name] = ""
        elif FIELDS[name][2] == "comb":
            right[name], side = value_of(kind, hand, rng), y1 - y0
            for at, digit in enumerate(right[name]):
                ink = fitted(hand.write(digit, side * rng.uniform(0.75, 1)), side - 4)
                x = x0 + (at + 0.5) * side - ink.shape[1] / 2
                paper.put(ink, x + rng.normal(0, 4), middle + rng.normal(0, 4), BLUE)
        else:
            right[name] = value_of("word" if kind == "list" else kind, hand, rng, field.get("length"))
            ink = fitted(hand.write(right[name], rng.uniform(44, 58)), x1 - x0 - 60)
            paper.put(ink, x0 + rng.uniform(5, 50), middle + rng.uniform(-8, 14), BLUE)
    return paper.image(), right
