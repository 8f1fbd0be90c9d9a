"""Whether a challenger may take the champion's place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnx

from hastalipi.evaluation.scores import edits, resampled_rates, text_scores
from hastalipi.registry.registry import Decision
from hastalipi.settings.workflow import GateSettings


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


def _comparison(contest: Contest, certainty: float) -> tuple[bool, str]:
    errors, characters = edits(contest.labels, contest.readings), max(sum(map(len, contest.labels)), 1)
    own = errors.sum() / characters
    if contest.rival_readings is None:
        return bool(
            own < 1
        ), f"Its CER is {own:.2%}, and with no model to beat it must be under the 100% of reading nothing."
    rival_errors = edits(contest.labels, contest.rival_readings)
    wins = float((resampled_rates(errors - rival_errors, contest.labels, contest.writers) < 0).mean())
    return bool(wins >= certainty and errors.sum() < rival_errors.sum()), (
        f"Its CER is {own:.2%} against {rival_errors.sum() / characters:.2%} for {contest.rival}, and it is better in "
        f"{wins:.0%} of paired samples; {certainty:.0%} are needed."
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
    rivals, names = contest.rival_readings, list(dict.fromkeys(contest.sets))
    checks = [
        _comparison(contest, settings.certainty),
        *(_no_loss(contest, name, rivals, settings) for name in names if rivals is not None and len(names) > 1),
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
            f"Loaded back from the registry, it reads {changed} of {len(contest.labels)} images differently.",
        ),
    ]
    reasons = [f"{'Passed' if passed else 'Failed'}: {reason}" for passed, reason in checks]
    sides = {"challenger": contest.readings, "rival": contest.rival_readings}
    scores = {side: text_scores(contest.labels, own).model_dump() for side, own in sides.items() if own is not None}
    return Decision(passed=all(passed for passed, _ in checks), rival=contest.rival, reasons=reasons, scores=scores)
