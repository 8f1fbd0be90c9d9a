"""The gate's first interface, which programs may still use. It took the readings of all sets as one list."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.gate import Drift, Evidence, judge
from hastalipi.evaluation.pairing import LEAST_UNITS, PairedSet
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.registry import Decision
from hastalipi.settings.gate import GateSettings


@dataclass(frozen=True)
class Contest:
    """What `Evidence` holds, with all readings of the same images and in the same order."""

    labels: Sequence[str]
    writers: Sequence[str]
    readings: Sequence[str]
    reloaded: Sequence[str]
    rival: str | None
    rival_readings: Sequence[str] | None
    milliseconds: float
    megabytes: float
    not_finite: Sequence[str]
    sets: Sequence[str] = ()
    drifts: Mapping[str, Drift] = field(default_factory=dict)
    changed: tuple[int, int] | None = None


def _paired(contest: Contest, name: str) -> PairedSet:
    rows = [at for at in range(len(contest.labels)) if not contest.sets or contest.sets[at] == name]
    units, unit = [contest.writers[at] or f"image {at}" for at in rows], "writers"
    if len(set(units)) < LEAST_UNITS or not any(contest.writers[at] for at in rows):
        units, unit = [f"image {at}" for at in rows], "images"
    columns = (contest.labels, contest.readings, contest.rival_readings or contest.readings)
    labels, readings, rivals = ([column[at] for at in rows] for column in columns)
    return PairedSet(name, labels, readings, rivals, units, unit)


def decide(contest: Contest, settings: GateSettings) -> Decision:
    """`judge` on a `Contest`."""
    changed = sum(first != second for first, second in zip(contest.readings, contest.reloaded, strict=True))
    evidence = Evidence(
        [_paired(contest, name) for name in dict.fromkeys(contest.sets or ["the images"])],
        None if contest.rival_readings is None else contest.rival or "its rival",
        contest.milliseconds,
        contest.megabytes,
        contest.not_finite,
        contest.drifts,
        contest.changed or (len(contest.labels), changed),
    )
    return judge(evidence, settings)


def contest_of(planned: Any, evaluation: str, reloaded: Bundle, rival: tuple[str, Bundle] | None) -> Contest:
    """The steps' `evidence_of`, as a `Contest`."""
    found = import_module("hastalipi_tasks.contest").evidence_of(planned, evaluation, reloaded, rival)
    rows = [
        (each.name, *row)
        for each in found.sets
        for row in zip(each.labels, each.units, each.readings, each.rival_readings, strict=True)
    ]
    names, labels, units, own, rivals = ([row[at] for row in rows] for at in range(5))
    limits = found.milliseconds, found.megabytes, found.not_finite
    return Contest(
        labels, units, own, own, found.rival, rivals if rival else None, *limits, names, found.drifts, found.changed
    )


def gating_words(materials: Any) -> tuple[str, list[str], list[Example]]:
    """The first gating set and all others of its level as one, with their description and their references."""
    sets = import_module("hastalipi_tasks.gating").gating_sets(materials)
    alike = [each for each in sets if each.level == sets[0].level]
    return (
        ", ".join(each.name for each in alike),
        [reference for each in alike for reference in each.references],
        [example for each in alike for example in each.examples],
    )
