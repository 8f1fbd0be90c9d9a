"""Gathering what the gate needs to know about a challenger and its rival."""

from hastalipi.adaptation.forgetting import forgetting
from hastalipi.evaluation.gate import Drift, Evidence, not_finite
from hastalipi.evaluation.gating_sets import GatingSet
from hastalipi.evaluation.measure import milliseconds_a_word, read_all
from hastalipi.evaluation.pairing import LEAST_UNITS, paired
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.registry.ancestry import Ancestor, is_specialized
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.registry import Registry
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.evaluate import bundle_reader
from hastalipi_tasks.gating import is_cross_validated, judged_on
from hastalipi_tasks.plan import Plan
from hastalipi_tasks.readings import read_set, texts_of

_RELOADED = {"word": 12, "line": 4, "page": 1}  # So many images show whether the registry's copy reads the same.


def has_few_writers(planned: Plan) -> bool:
    """Whether a run learns from too few named writers for them to vouch for all other hands."""
    return 0 < planned.materials().writers < LEAST_UNITS


def _drifts(planned: Plan, challenger: Bundle) -> dict[str, Drift]:
    if not (planned.parent and "sequence" in planned.inherited and is_specialized(challenger.manifest)):
        return {}
    parent = Ancestor(planned.parent, network_file(planned.inherited["sequence"]))
    return forgetting(challenger.folder, parent, Registry(steps().store))


def _changed(bundle: str, reloaded: Reader, gating: GatingSet) -> tuple[int, int]:
    """Read a few images with a bundle as it was made and with the registry's copy, and count those that differ."""
    examples, options = gating.examples[: _RELOADED[gating.level]], Options(graphemes=False)
    with bundle_reader(bundle, reloaded.manifest.name) as made:
        pages = zip(*(read_all(reader, examples, gating.level, options) for reader in (made, reloaded)), strict=True)
    return len(examples), sum(first.text != second.text for first, second in pages)


def evidence_of(planned: Plan, evaluation: str, reloaded: Bundle, rival: tuple[str, Bundle] | None) -> Evidence:
    """Put the two models' readings side by side. What a model has read before, in any run, is not read again."""
    done, sets = steps(), judged_on(planned)
    bundle, results = done.record(evaluation).inputs[0], done.summary(evaluation)["sets"]
    challenger, rivals_reader, pairs = Reader(reloaded), Reader(rival[1]) if rival else None, []
    for each in sets:
        crossed = is_cross_validated(planned) and each is sets[0]
        own = texts_of(done.summary(bundle)["adaptation"] if crossed else read_set(challenger, each), each.level)
        rivals = texts_of(read_set(rivals_reader, each), each.level) if rivals_reader else own
        pairs.append(paired(each.name, each.level, each.examples, own, rivals))
    return Evidence(
        sets=pairs,
        rival=rival[0] if rival else None,
        milliseconds=milliseconds_a_word(results[sets[0].name]["milliseconds"], sets[0].examples) if sets else 0,
        megabytes=reloaded.manifest.size / 1e6,
        not_finite=not_finite(reloaded.folder),
        drifts=_drifts(planned, reloaded),
        changed=_changed(bundle, challenger, sets[0]) if sets else None,
    )
