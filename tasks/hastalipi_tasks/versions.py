"""The code versions of the steps that make a model's parts.

Raise a step's version whenever a change to the code would change its output. The step then runs again, and a part
that rests on it is trained again, even where the parent learnt it from the same data with the same settings.
"""

STEP_VERSIONS = {
    "alignment": 4,
    "vocabulary": 1,
    "synthesis": 1,
    "word-cuts": 1,
    "sequence": 5,
    "student": 3,
    "boxes": 1,
    "detector": 1,
    "recognizer": 2,
    "word-detector": 3,
    "speller": 3,
}

_STEPS_OF = {
    "sequence": ("alignment", "vocabulary", "word-cuts", "sequence"),
    "student": ("alignment", "vocabulary", "word-cuts", "sequence", "student"),
    "detector": ("alignment", "vocabulary", "synthesis", "boxes", "detector"),
    "recognizer": ("alignment", "vocabulary", "synthesis", "boxes", "recognizer"),
    "words": ("alignment", "word-detector"),
    "speller": ("alignment", "vocabulary", "speller"),
}


def part_versions() -> dict[str, dict[str, int]]:
    """For each part of a model that can be trained again, the versions of the steps that it rests on."""
    return {part: {step: STEP_VERSIONS[step] for step in names} for part, names in _STEPS_OF.items()}
