"""Training the line reader in several runs with different seeds, and taking the mean of their weights.

The schedule is cut into cycles. In each, every run starts from the last cycle's mean. The runs are dealt out to mapped
tasks, one for each training slot, and a task trains its runs side by side if it has the cores and the memory.
"""

import logging
from itertools import chain

from hastalipi.environment import whole_number
from hastalipi_tasks.plan import Plan, load_plan
from hastalipi_tasks.processes import run_side_by_side

log = logging.getLogger(__name__)


def _cycles(planned: Plan) -> int:
    """The DAG's further cycles only pass the result on."""
    if planned.keeps("sequence"):
        return 0
    return 1 if planned.self_training else planned.settings.averaging.cycles


def seed_groups(plan: str) -> list[str]:
    """The runs of each mapped task, such as "1, 2". How they are dealt out does not change the result."""
    seeds = load_plan(plan).settings.averaging.seeds
    tasks = min(whole_number("HASTALIPI_TRAINING_SLOTS", 1) or 1, seeds)
    return [", ".join(map(str, range(first, seeds + 1, tasks))) for first in range(1, tasks + 1)]


def train_runs(plan: str, vocabulary: str, start: str, cycle: int, group: str) -> dict[str, str]:
    """One cycle of each run in a group, from `start`, or from the parent if that is empty."""
    if cycle > _cycles(load_plan(plan)):
        return {}
    runs = group.split(", ")
    calls = [[plan, vocabulary, start, cycle, int(run)] for run in runs]
    return dict(zip(runs, run_side_by_side("sequence.train_run", calls), strict=True))


def average_runs(plan: str, start: str, cycle: int, groups: list[dict[str, str]]) -> str:
    """The line reader after a cycle."""
    planned = load_plan(plan)
    if cycle > _cycles(planned):
        return start or planned.inherited["sequence"]
    by_number = dict(chain(*(group.items() for group in groups)))
    runs = [by_number[number] for number in sorted(by_number, key=int)]
    if len(runs) == 1 and not planned.self_training:
        return runs[0]
    from hastalipi_tasks.sequence import mean_of_runs  # Imported here, so that an idle cycle does not load torch.

    return mean_of_runs(planned, start, runs)


def train_all_cycles(plan: str, vocabulary: str) -> str:
    """What the DAG's tasks do between them, in one call."""
    reader, groups = "", seed_groups(plan)
    for cycle in range(1, max(_cycles(load_plan(plan)), 1) + 1):
        runs = [train_runs(plan, vocabulary, reader, cycle, group) for group in groups]
        reader = average_runs(plan, reader, cycle, runs)
    return reader
