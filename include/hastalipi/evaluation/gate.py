"""Whether a challenger may take the champion's place. docs/gate.md explains the checks."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np
import onnx
from numpy.typing import NDArray

from hastalipi.evaluation.pairing import PairedSet
from hastalipi.evaluation.permutation import p_value
from hastalipi.evaluation.scores import text_scores
from hastalipi.registry.registry import Decision, SetResult
from hastalipi.settings.gate import GateSettings

LINES_TO_CORRECT = 100
"""With so many labelled lines, the gate usually detects a gain of 20%. docs/gate.md has the simulation."""

_LEAST_CER = 0.02  # The limits of forgetting are shares of a CER, and of no less than this one.
_ERRORS_TO_SHOW = 25  # With so many errors, removing a fifth of them is a gain of about one standard deviation.
_ROUND_WORDS, _WORDS_ON_PAGE = 50, 120
_ROUNDING = 1e-9  # So that p = 0.1 passes, although 1 - 0.9 is a little less than 0.1 in floating point.


class Drift(NamedTuple):
    """How a line reader differs from an earlier one, on synthetic words that neither was adapted to."""

    parent_cer: float
    """The CER of the earlier reader."""
    cer: float
    disagreement: float
    """The CER of its readings against those of the earlier reader."""


@dataclass(frozen=True)
class Evidence:
    """What the gate knows about a challenger."""

    sets: Sequence[PairedSet]
    rival: str | None
    """The model to beat. Without one, the rival's readings in `sets` are ignored."""
    milliseconds: float = 0
    """The time that it takes for a word."""
    megabytes: float = 0
    not_finite: Sequence[str] = ()
    """Its files that hold a NaN or an infinity."""
    drifts: Mapping[str, Drift] = field(default_factory=dict)
    """The forgetting check, under the name of the model that it was made against."""
    changed: tuple[int, int] | None = None
    """How many images were read again with the registry's copy of it, and how many of them came out differently."""


class _Check(NamedTuple):
    passed: bool
    reason: str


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


def unit_changes(sets: Sequence[PairedSet]) -> NDArray[np.float64]:
    """What each writer, page or line adds to the difference between the two models' mean CER over the sets.

    A writer who is in several sets is one unit, so a set that repeats another's words adds no false certainty.
    """
    changes = defaultdict[str, float](float)
    for each in sets:
        for unit, change in zip(each.units, (each.errors - each.rival_errors).tolist(), strict=True):
            changes[unit] += change / each.characters / len(sets)
    return np.array(list(changes.values()))


def _more_needed(sets: Sequence[PairedSet], p: float, certainty: float) -> str:
    """Estimate how much more labelled writing would settle the question. Certainty grows with its square root."""
    words = sum(len(label.split()) for each in sets for label in each.labels)
    errors, normal = sum(int(each.rival_errors.sum()) for each in sets), NormalDist()
    if not errors:
        return " The model in use reads all of this rightly; add writing that it gets wrong."
    wanted = normal.inv_cdf(min(max(certainty, 0.5), 0.999))
    if p < 0.4:
        factor = (wanted / normal.inv_cdf(min(1 - p, 0.999))) ** 2
    elif (factor := wanted**2 * _ERRORS_TO_SHOW / errors) <= 1:
        return ""
    more = max(math.ceil(words * (factor - 1) / _ROUND_WORDS), 1) * _ROUND_WORDS
    return f" To tell, it needs about {more:,} more words, or {math.ceil(more / _WORDS_ON_PAGE)} more full page(s)."


def _gain(sets: Sequence[PairedSet], rival: str | None, certainty: float) -> _Check:
    if not sets:
        return _Check(
            False,
            "There is no labelled writing to judge it by, and text that a model labelled never counts. Correct about "
            f"{LINES_TO_CORRECT} lines from several pages, or add a set with the role evaluation, and train again.",
        )
    cer = fmean(each.cer for each in sets)
    where = f"on {sets[0].name}" if len(sets) == 1 else f"as the mean of {len(sets)} sets"
    if rival is None:
        rule = "With no model to beat, it must be under the 100% of reading nothing."
        return _Check(cer < 1, f"Its CER is {cer:.2%} {where}. {rule}")
    changes = unit_changes(sets)
    p, most = p_value(changes), 1 - certainty
    gained = bool(changes.sum() < -_ROUNDING)
    passed = gained and p <= most + _ROUNDING
    reason = f"Its CER is {cer:.2%} against {fmean(each.rival_cer for each in sets):.2%} for {rival}, {where}."
    if len(sets) > 1:
        better = sum(each.cer < each.rival_cer for each in sets)
        reason += f" It makes fewer errors on {better or 'none'} of them."
    if not gained:
        reason += " That is no gain on the whole."
    else:
        units = " and ".join(sorted({word for each in sets for word in each.unit.split(" and ")}, reverse=True))
        reason += (
            f" The gain is {'clear' if passed else 'too uncertain'}: a paired permutation test over {len(changes):,} "
            f"{units} gives p = {p:.2g}, and the limit is {most:.2g}."
        )
    return _Check(passed, reason + ("" if passed else _more_needed(sets, p, certainty)))


def _no_clear_loss(one: PairedSet, set_count: int, settings: GateSettings) -> _Check:
    """A gain on the whole may hide a loss on one set. That loss is clear if it is both significant and not slight."""
    reason = f"On {one.name}, its CER is {one.cer:.2%} against {one.rival_cer:.2%}."
    if (loss := one.cer - one.rival_cer) <= 0:
        return _Check(True, reason)
    if loss <= settings.most_loss:
        return _Check(True, f"{reason} That loss is within the {100 * settings.most_loss:g} points that are allowed.")
    changes = unit_changes([one])
    # Each set is another chance of a false alarm, hence Bonferroni's correction. A small set cannot reach the corrected
    # limit, so there a loss on every one of its writers is enough.
    most = 1 - settings.certainty
    p, most = p_value(-changes), min(max(most / set_count, 0.5 ** len(changes)), most)
    clear = p <= most + _ROUNDING
    return _Check(
        not clear,
        f"{reason} That loss {'is clear' if clear else 'may be chance'}: over {len(changes):,} {one.unit}, "
        f"p = {p:.2g}, and a loss is clear at {most:.2g} or less.",
    )


def _accuracy(sets: Sequence[PairedSet], rival: str | None, settings: GateSettings) -> list[_Check]:
    losses = [_no_clear_loss(each, len(sets), settings) for each in sets if rival and len(sets) > 1]
    return [_gain(sets, rival, settings.certainty), *losses]


def is_better(sets: Sequence[PairedSet], settings: GateSettings) -> bool:
    """Whether the readings show a clear gain on the whole and no clear loss on any one set."""
    return all(check.passed for check in _accuracy(sets, "its rival", settings))


def _no_forgetting(baseline: str, drift: Drift, settings: GateSettings) -> _Check:
    scale = max(drift.parent_cer, _LEAST_CER)
    most, furthest = drift.parent_cer + settings.most_drift * scale, settings.most_disagreement * scale
    return _Check(
        drift.cer <= most and drift.disagreement <= furthest,
        f"Forgetting check, on synthetic words: its CER is {drift.cer:.1%} against {drift.parent_cer:.1%} for "
        f"{baseline}, and the limit is {most:.1%}. The two models' readings differ by {drift.disagreement:.1%}, and "
        f"the limit is {furthest:.1%}.",
    )


def _fit_to_ship(evidence: Evidence, settings: GateSettings) -> list[_Check]:
    milliseconds, megabytes = evidence.milliseconds, evidence.megabytes
    checks = []
    if evidence.sets:
        reason = f"It takes {milliseconds:.1f} ms a word; the limit is {settings.most_milliseconds:g}."
        checks.append(_Check(milliseconds <= settings.most_milliseconds, reason))
    reason = f"It has {megabytes:.1f} MB; the limit is {settings.most_megabytes:g}."
    checks.append(_Check(megabytes <= settings.most_megabytes, reason))
    if evidence.not_finite:
        checks.append(_Check(False, f"Some weights are NaN or infinite in {', '.join(evidence.not_finite)}."))
    else:
        checks.append(_Check(True, "All of its weights are finite numbers."))
    if evidence.changed:
        count, changed = evidence.changed
        reason = f"Loaded back from the registry, it reads {changed} of {count} images differently."
        checks.append(_Check(not changed, reason))
    return checks


def _mean_scores(sets: Sequence[PairedSet], of_rival: bool) -> dict[str, float]:
    scores = [
        text_scores(each.labels, each.rival_readings if of_rival else each.readings).model_dump() for each in sets
    ]
    means = {key: fmean(each[key] for each in scores) for key in scores[0]}
    return means | {"count": sum(each["count"] for each in scores)}


def judge(evidence: Evidence, settings: GateSettings) -> Decision:
    """Apply every check. Each gives a reason that starts with "Passed" or "Failed", and the first is about the gain."""
    sets, rival = evidence.sets, evidence.rival
    checks = [
        *_accuracy(sets, rival, settings),
        *(_no_forgetting(baseline, drift, settings) for baseline, drift in evidence.drifts.items()),
        *_fit_to_ship(evidence, settings),
    ]
    sides = ("challenger", "rival") if rival else ("challenger",)
    return Decision(
        passed=all(check.passed for check in checks),
        rival=rival,
        reasons=[f"{'Passed' if check.passed else 'Failed'}: {check.reason}" for check in checks],
        scores={side: _mean_scores(sets, side == "rival") for side in sides if sets},
        sets=[
            SetResult(
                name=each.name,
                characters=each.characters,
                units=len(set(each.units)),
                unit=each.unit,
                cer=each.cer,
                rival_cer=each.rival_cer if rival else None,
            )
            for each in sets
        ],
    )
