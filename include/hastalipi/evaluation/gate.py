"""Whether a challenger may take the champion's place."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import onnx
from numpy.typing import NDArray

from hastalipi.evaluation.scores import edits, resampled_rates, text_scores
from hastalipi.registry.registry import Decision
from hastalipi.settings.workflow import GateSettings

_LEAST_MORE, _WORDS_ON_PAGE = 50, 120
_ERRORS_TO_SHOW = 25  # With so many errors, removing a fifth of them is a gain of about one standard deviation.


class Drift(NamedTuple):
    """What became of a reader on words in none of the hands that it was trained on."""

    parent_cer: float
    cer: float
    disagreement: float
    """The CER of its readings against its parent's."""


@dataclass(frozen=True)
class Contest:
    """What the gate knows. All readings are of the same images, in the same order."""

    labels: Sequence[str]
    writers: Sequence[str]
    readings: Sequence[str]
    """The challenger's, as it was trained."""
    reloaded: Sequence[str]
    """The challenger's, as it came back from the registry."""
    rival: str | None
    rival_readings: Sequence[str] | None
    milliseconds: float
    megabytes: float
    not_finite: Sequence[str]
    """The challenger's files that hold a NaN or an infinity."""
    sets: Sequence[str] = ()
    """The name of each image's set, if they are of several."""
    drifts: Mapping[str, Drift] = field(default_factory=dict)
    """By network, if the training had too few hands to vouch for the others."""
    changed: tuple[int, int] | None = None
    """In place of `reloaded`: of how many images the registry's copy read how many differently."""


def not_finite(folder: Path) -> list[str]:
    """The networks in a folder that have a weight that is not a finite number."""
    weights = {
        path.name: onnx.load(path, load_external_data=False).graph.initializer for path in sorted(folder.glob("*.onnx"))
    }
    return [
        name
        for name, own in weights.items()
        if not all(np.isfinite(onnx.numpy_helper.to_array(each)).all() for each in own)
    ]


def _more_needed(labels: Sequence[str], changes: NDArray[np.int64], errors: int, wins: float, certainty: float) -> str:
    """A gain shows in proportion to the root of the amount of writing. With none yet, that of a usual adaptation."""
    words, normal = sum(len(label.split()) for label in labels), NormalDist()
    if not errors:
        return " The model in use reads all of this rightly; add writing that it gets wrong."
    wanted = normal.inv_cdf(min(max(certainty, 0.5), 0.999))
    if changes.sum() < 0 and wins > 0.6:
        factor = (wanted / normal.inv_cdf(min(wins, 0.999))) ** 2
    elif (factor := wanted**2 * _ERRORS_TO_SHOW / errors) <= 1:
        return ""
    more = max(math.ceil(words * (factor - 1) / _LEAST_MORE), 1) * _LEAST_MORE
    return f" To tell, it needs about {more:,} more words, or {math.ceil(more / _WORDS_ON_PAGE)} more full page(s)."


def _comparison(contest: Contest, certainty: float) -> tuple[bool, str]:
    errors, characters = edits(contest.labels, contest.readings), max(sum(map(len, contest.labels)), 1)
    own = errors.sum() / characters
    if contest.rival_readings is None:
        return bool(
            own < 1
        ), f"Its CER is {own:.2%}, and with no model to beat it must be under the 100% of reading nothing."
    rival_errors = edits(contest.labels, contest.rival_readings)
    wins = float((resampled_rates(errors - rival_errors, contest.labels, contest.writers) < 0).mean())
    passed = bool(wins >= certainty and errors.sum() < rival_errors.sum())
    return passed, (
        f"Its CER is {own:.2%} against {rival_errors.sum() / characters:.2%} for {contest.rival}, and it is better in "
        f"{wins:.0%} of paired samples; {certainty:.0%} are needed."
    ) + (
        "" if passed else _more_needed(contest.labels, errors - rival_errors, int(rival_errors.sum()), wins, certainty)
    )


def _kept_other_hands(name: str, drift: Drift, settings: GateSettings) -> tuple[bool, str]:
    scale = max(drift.parent_cer, 0.02)
    most, furthest = drift.parent_cer + settings.most_drift * scale, settings.most_disagreement * scale
    return drift.cer <= most and drift.disagreement <= furthest, (
        f"On distorted print, which stands in for other hands, its {name.replace('_', ' ')} network has "
        f"{drift.cer:.1%} CER against its parent's {drift.parent_cer:.1%}, and differs from it by "
        f"{drift.disagreement:.1%}; the limits are {most:.1%} and {furthest:.1%}."
    )


def _no_loss(contest: Contest, name: str, rival_readings: Sequence[str], settings: GateSettings) -> tuple[bool, str]:
    """A gain on the whole may hide a loss on one set. It is clear if it is both sure and more than slight."""
    own = [at for at, each in enumerate(contest.sets) if each == name]
    labels, writers = [contest.labels[at] for at in own], [contest.writers[at] for at in own]
    errors, rivals = (edits(labels, [readings[at] for at in own]) for readings in (contest.readings, rival_readings))
    characters = max(sum(map(len, labels)), 1)
    losses = float((resampled_rates(errors - rivals, labels, writers) > 0).mean())
    clear = losses >= settings.certainty and (errors.sum() - rivals.sum()) / characters > settings.most_loss
    return not clear, (
        f"On {name} its CER is {errors.sum() / characters:.2%} against {rivals.sum() / characters:.2%}, and it is "
        f"worse in {losses:.0%} of paired samples."
    )


def decide(contest: Contest, settings: GateSettings) -> Decision:
    """Apply every check. Each gives a reason, which starts with "Passed" or "Failed"."""
    changed = sum(first != second for first, second in zip(contest.readings, contest.reloaded, strict=True))
    count, changed = contest.changed or (len(contest.labels), changed)
    rivals, names = contest.rival_readings, list(dict.fromkeys(contest.sets))
    checks = [
        _comparison(contest, settings.certainty),
        *(_no_loss(contest, name, rivals, settings) for name in names if rivals is not None and len(names) > 1),
        *(_kept_other_hands(name, drift, settings) for name, drift in contest.drifts.items()),
        (
            math.isfinite(contest.milliseconds) and contest.milliseconds <= settings.most_milliseconds,
            f"It takes {contest.milliseconds:.1f} ms a word; the limit is {settings.most_milliseconds:g}.",
        ),
        (
            contest.megabytes <= settings.most_megabytes,
            f"It has {contest.megabytes:.1f} MB; the limit is {settings.most_megabytes:g}.",
        ),
        (not contest.not_finite, f"Weights that are not numbers: {', '.join(contest.not_finite) or 'none'}."),
        (
            not changed,
            f"Loaded back from the registry, it reads {changed} of {count} images differently.",
        ),
    ]
    reasons = [f"{'Passed' if passed else 'Failed'}: {reason}" for passed, reason in checks]
    sides = {"challenger": contest.readings, "rival": contest.rival_readings}
    scores = {side: text_scores(contest.labels, own).model_dump() for side, own in sides.items() if own is not None}
    return Decision(passed=all(passed for passed, _ in checks), rival=contest.rival, reasons=reasons, scores=scores)
