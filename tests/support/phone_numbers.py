"""Eleven-digit numbers in the digits of BanglaLekha's writers, as a set that `hastalipi evaluate` takes.

python tests/support/phone_numbers.py banglalekha/test.parquet numbers/
"""

import csv
import sys
from collections import defaultdict
from io import BytesIO
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from PIL import Image

DIGITS = "০১২৩৪৫৬৭৮৯"


def write_numbers(parquet, folder, count=400):
    """Each number is ০১ and nine random digits by one writer, enlarged twice and set 4 to 20 pixels apart."""
    hands = defaultdict(dict)
    for row in pq.read_table(parquet, filters=[("text", "in", list(DIGITS))]).to_pylist():
        image = Image.open(BytesIO(row["image"]["bytes"])).convert("L").resize((96, 96), Image.Resampling.BICUBIC)
        ink = np.asarray(image.point(lambda level: level if level > 40 else 0))
        columns = np.flatnonzero(ink.max(axis=0))
        hands[row["writer"]][row["text"]] = ink[:, columns[0] : columns[-1] + 1]
    writers, rng = sorted(writer for writer, own in hands.items() if len(own) == 10), np.random.default_rng(0)
    folder.mkdir(parents=True)
    with (folder / "metadata.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["file_name", "text", "writer"])
        for number in range(count):
            writer, text = writers[number % len(writers)], "০১" + "".join(rng.choice(list(DIGITS), 9))
            ink = np.hstack([np.pad(hands[writer][digit], ((0, 0), (0, rng.integers(4, 21)))) for digit in text])
            Image.fromarray(255 - np.pad(ink, 20)).save(folder / f"{number}.png")
            table.writerow([f"{number}.png", text, writer])


if __name__ == "__main__":
    write_numbers(*map(Path, sys.argv[1:]))
