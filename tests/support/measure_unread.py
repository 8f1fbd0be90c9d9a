"""The figures of docs/pipeline.md for unread ink: warnings on clean pages, and on pages with one smudged line.

cd tests && python -m support.measure_unread PAGE...
"""

import sys
from statistics import median

from PIL import Image, ImageFilter, ImageOps

from hastalipi import Reader
from hastalipi.imaging.boxes import areas, as_boxes, intersections

RADII = (0.12, 0.2, 0.3)  # Of the blur, in word heights.
SMUDGED_PAGES = 20


def is_smudge_reported(reader, image, clean, radius):
    """Blur the middle one of the longer lines. It counts if the page warns and 30% of the line's box is unread."""
    lines = [line for line in clean.lines if len(line.words) >= median(len(each.words) for each in clean.lines)]
    line, smudged = lines[len(lines) // 2], image.copy()
    blur = ImageFilter.GaussianBlur(radius * median(word.box[3] - word.box[1] for word in clean.words))
    for word in line.words:
        smudged.paste(image.crop(word.box).filter(blur), word.box)
    (page,) = reader.read(smudged).pages
    boxes = as_boxes([word.box for word in line.words])
    unread = intersections(boxes, as_boxes([each.box for each in page.unread])).sum() / areas(boxes).sum()
    return bool(page.warnings) and unread >= 0.3


if __name__ == "__main__":
    reader, paths = Reader.load("starter"), sys.argv[1:]
    chosen, warned, reported = {at * len(paths) // SMUDGED_PAGES for at in range(SMUDGED_PAGES)}, [], []
    for at, path in enumerate(paths):
        (clean,) = reader.read(path).pages
        warned += [path] * bool(clean.warnings)
        if at in chosen:
            image = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
            reported.append(is_smudge_reported(reader, image, clean, RADII[len(reported) % len(RADII)]))
    print(f"Clean pages with a warning: {len(warned)} of {len(paths)}", *warned)
    print(f"Smudged lines that are reported: {sum(reported)} of {len(reported)}")
