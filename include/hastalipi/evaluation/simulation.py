"""How often the gate promotes a model that is no better, and how small a gain it detects.

Run it as ``python -m hastalipi.evaluation.simulation DATA``. `starter` reads the gate's sets once, and its misread
words are the material from which pairs of models are simulated. The gate's own code judges each pair.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from hastalipi.evaluation.comparison import sets_in
from hastalipi.evaluation.gate import is_better
from hastalipi.evaluation.gating_sets import GatingSet
from hastalipi.evaluation.hard.composer import HARD_SET
from hastalipi.evaluation.measure import comparable, read_once
from hastalipi.evaluation.page_scores import by_lines
from hastalipi.evaluation.pairing import PairedSet, paired
from hastalipi.reading.reader import Reader
from hastalipi.settings.gate import GateSettings

GAINS = (0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3)


class Unit(NamedTuple):
    """One writer, page or line of a set, as a real model read it."""

    name: str
    characters: int
    errors: NDArray[np.int64]
    """The number of edits in each word that was misread."""


class Noise(NamedTuple):
    """How two equally good models differ."""

    unshared: float = 0.3
    """The share of a model's errors that the other model does not make."""
    spread: float = 0.3
    """The standard deviation of the logarithm of a factor on those errors, drawn for each model and each unit."""


Sets = Sequence[Sequence[Unit]]
Scenario = Callable[[np.random.Generator], Sets]


def units_of(labels: Sequence[str], readings: Sequence[str], names: Sequence[str]) -> list[Unit]:
    """Gather the errors of some readings word by word, under the name of each reading's unit."""
    characters, errors = Counter[str](), {name: list[int]() for name in names}
    for label, reading, name in zip(labels, readings, names, strict=True):
        characters[name] += len(label)
        words = Counter(label.count(" ", 0, edit.src_pos) for edit in Levenshtein.editops(label, reading))
        errors[name] += words.values()
    return [Unit(name, characters[name], np.array(own, np.int64)) for name, own in errors.items()]


def simulated(sets: Sets, gains: Sequence[float], noise: Noise, rng: np.random.Generator) -> list[PairedSet]:
    """A challenger and a rival whose expected errors are the real model's, less the challenger's gain on each set."""
    names = sorted({unit.name for units in sets for unit in units})
    # A model that happens to suit a writer does so in every set that this writer is in.
    factors = dict(zip(names, rng.lognormal(-(noise.spread**2) / 2, noise.spread, (len(names), 2)), strict=True))
    pairs = []
    for number, (units, gain) in enumerate(zip(sets, gains, strict=True)):
        labels, readings = ["a" * unit.characters for unit in units], (list[str](), list[str]())
        for unit, label in zip(units, labels, strict=True):
            shared = rng.random(len(unit.errors)) >= noise.unshared
            own, rivals = shared + rng.poisson(noise.unshared * factors[unit.name][:, None], (2, len(shared)))
            for side, counts in zip(readings, (rng.binomial(own, 1 - gain), rivals), strict=True):
                side.append(label[int(counts @ unit.errors) :])
        pairs.append(PairedSet(str(number), labels, *readings, [unit.name for unit in units]))
    return pairs


def promotion_rate(scenario: Scenario, gain: float, gaining: int | None, noise: Noise, trials: int) -> float:
    """The share of simulated challengers that pass, with a gain on one set of a scenario or else on all."""
    rng, settings, passed = np.random.default_rng(0), GateSettings(), 0
    for _ in range(trials):
        sets = scenario(rng)
        gains = [gain * (gaining in (None, at)) for at in range(len(sets))]
        passed += is_better(simulated(sets, gains, noise, rng), settings)
    return passed / trials


def _drawn(units: Sequence[Unit], count: int) -> Scenario:
    return lambda rng: [[units[at] for at in rng.permutation(len(units))[:count]]]


def scenarios(
    sets: Sequence[GatingSet], readings: Sequence[Sequence[str]]
) -> Iterator[tuple[str, Scenario, int | None]]:
    """The title of each row of the table, the sets that its gate reads, and the one set that gains, if not all do."""
    pairs = [paired(each.name, each.level, each.examples, own, own) for each, own in zip(sets, readings, strict=True)]
    units = [units_of(each.labels, each.readings, each.units) for each in pairs]
    yield f"All {len(sets)} sets", lambda _: units, None
    pages, lines = list[Unit](), list[Unit]()
    for at, each in enumerate(sets):
        if each.name == HARD_SET:
            yield "All sets, with a gain on the hard set only", lambda _: units, at
        if each.level == "page" and each.name != HARD_SET:
            pages += units[at]
            for example, reading in zip(each.examples, readings[at], strict=True):
                labels, own = by_lines(example.text, [reading])
                lines += units_of(labels, own, [f"line {len(lines) + line}" for line in range(len(labels))])
    yield f"{sets[0].name} alone", _drawn(units[0], len(units[0])), None
    for name, material, count in (
        ("pages", pages, 7),
        ("lines", lines, 50),
        ("lines", lines, 100),
        ("lines", lines, 200),
    ):
        if len(material) >= count:
            yield f"{count} {name} alone", _drawn(material, count), None


def main() -> None:
    """Print the promotion rates as a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with a datasets.yaml")
    parser.add_argument("--trials", type=int, default=200, help="for each gain; ten times as many with no gain")
    parser.add_argument("--unshared", type=float, default=Noise().unshared, help="the share of errors not in common")
    parser.add_argument("--spread", type=float, default=Noise().spread, help="how far a model suits one writer")
    given = parser.parse_args()
    reader, sets = Reader.load("starter"), sets_in(given.data, GateSettings())
    found = (read_once(reader, each.examples, "fused", each.level).pages for each in sets)
    readings = [[comparable(page.text, each.level) for page in pages] for each, pages in zip(sets, found, strict=True)]
    print("| The gate reads | " + " | ".join(f"{gain:.0%}" for gain in GAINS) + " |\n|---" + "|---" * len(GAINS) + "|")
    for title, scenario, gaining in scenarios(sets, readings):
        noise = Noise(given.unshared, given.spread)
        rates = [promotion_rate(scenario, gain, gaining, noise, given.trials * (1 if gain else 10)) for gain in GAINS]
        print(f"| {title} | {rates[0]:.1%} | " + " | ".join(f"{rate:.0%}" for rate in rates[1:]) + " |", flush=True)


if __name__ == "__main__":
    main()
