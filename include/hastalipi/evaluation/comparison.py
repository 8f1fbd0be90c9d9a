"""The gate on any two models and any data, outside the workflow."""

from collections.abc import Mapping
from pathlib import Path

from hastalipi.errors import DataError
from hastalipi.evaluation.data_folder import opened_data
from hastalipi.evaluation.gate import Drift, Evidence, judge, not_finite
from hastalipi.evaluation.gating_sets import GatingSet, are_enough, held_out_sets, split_sets
from hastalipi.evaluation.hard.composer import HARD_SET, Composer
from hastalipi.evaluation.measure import comparable, milliseconds_a_word, read_once
from hastalipi.evaluation.pairing import paired
from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.registry import Decision
from hastalipi.settings.gate import GateSettings


def sets_in(data: Path, settings: GateSettings) -> list[GatingSet]:
    """The sets that the gate reads of a ``datasets.yaml`` or of one set."""
    with opened_data(data) as (snapshot, open_set):
        sets = held_out_sets(snapshot, open_set)
        if not are_enough(snapshot, sets):
            sets += split_sets(snapshot, open_set, "validation")
        if hard := Composer(snapshot, open_set).hard_set(settings.hard_pages):
            sets.append(GatingSet(HARD_SET, "page", [], hard))
    if not sets:
        raise DataError(f"{data} has no labelled Bangla words, lines or pages that are held out from training.")
    return sets


def compare(
    challenger: Bundle,
    rival: Bundle,
    rival_name: str,
    sets: list[GatingSet],
    settings: GateSettings,
    drifts: Mapping[str, Drift] | None = None,
) -> Decision:
    """Read some sets with both models, and decide as the gate would."""
    readers, pairs, times = (Reader(challenger), Reader(rival)), [], []
    for each in sets:
        found = [read_once(reader, each.examples, "fused", each.level) for reader in readers]
        own, rivals = ([comparable(page.text, each.level) for page in side.pages] for side in found)
        pairs.append(paired(each.name, each.level, each.examples, own, rivals))
        times.append(milliseconds_a_word(1000 * found[0].seconds / len(each.examples), each.examples))
    megabytes, faulty = challenger.manifest.size / 1e6, not_finite(challenger.folder)
    return judge(Evidence(pairs, rival_name, times[0], megabytes, faulty, drifts or {}), settings)
