"""The figures of docs/forms.md for photographed registers and forms, which are composed from one split's writers.

cd tests && python -m support.measure_forms DATA test
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import yaml

from hastalipi import Reader
from hastalipi.forms import Form
from support.hands import photographed, real_hands
from support.registers import FIELDS, STYLES, blank_form, filled_form, register

REGISTERS, FORMS, COPIES = 24, 5, 12


def measure_registers(reader, hands, rng):
    counts = Counter()
    for number in range(REGISTERS):
        style = STYLES[number % len(STYLES)]
        kinds = ["text", *rng.permutation(["word", "date", "digits", "amount"])[: rng.integers(2, 5)]]
        image, right = register(next(hands), rng, style, kinds)
        rows = [row for table in reader.read(photographed(image, rng)).pages[0].tables for row in table.rows]
        found = {(y, x): cell.text for y, row in enumerate(rows) for x, cell in enumerate(row)}
        counts["grids", list(map(len, rows)) == list(map(len, right))] += 1
        for y, x in np.ndindex(len(right), len(right[0])):
            groups = ["all cells", style]
            if y and right[y][x]:
                groups.append("numbers" if right[y][x][0].isdigit() else "words")
            counts.update((group, found.get((y, x)) == right[y][x]) for group in groups)
    return counts


def measure_forms(reader, hands, rng, folder):
    counts, seconds = Counter(), []
    for _ in range(FORMS):
        blank, fields = blank_form(rng, rng.permutation(list(FIELDS)).tolist())
        writers = [next(hands) for _ in range(COPIES)]
        blank.save(folder / "blank.png")
        (folder / "places.txt").write_text(
            "\n".join(sorted({word for hand in writers for word in hand.words})), "utf-8"
        )
        (folder / "form.yaml").write_text(yaml.safe_dump({"format": 1, "blank": "blank.png", "fields": fields}))
        form = Form.load(folder / "form.yaml", reader)
        for hand in writers:
            image, right = filled_form(blank, fields, hand, rng)
            photo = photographed(image.rotate(90 * rng.integers(4), expand=True), rng)
            started = time.process_time()
            (copy,) = form.read([photo])
            seconds.append(time.process_time() - started)
            for name, value in copy.values.items():
                exact = value.text == right[name]
                counts.update([("all fields", exact), (fields[name]["kind"], exact), ("in check", value.doubtful)])
                counts["wrong and not in check", not (exact or value.doubtful)] += 1
    print(f"CPU seconds for a form: median {np.median(seconds):.2f}, longest {max(seconds):.2f}")
    return counts


def report(counts):
    for group in dict.fromkeys(group for group, _ in counts):
        total = counts[group, True] + counts[group, False]
        print(f"{group}: {counts[group, True]} of {total}, {counts[group, True] / total:.1%}", flush=True)


if __name__ == "__main__":
    reader, rng = Reader.load("starter"), np.random.default_rng(0)
    hands = real_hands(Path(sys.argv[1]), sys.argv[2], rng)
    report(measure_registers(reader, hands, rng))
    with tempfile.TemporaryDirectory() as folder:
        report(measure_forms(reader, hands, rng, Path(folder)))
