"""The workflow's steps, called without Airflow."""

import yaml

from hastalipi_tasks import ingest, promote
from hastalipi_tasks.align import align
from hastalipi_tasks.plan import NETWORKS, load_plan, make_plan


def snapshot_of(folder, **sets):
    """The snapshot of a folder, after listing `sets` in its datasets.yaml if there are any."""
    if sets:
        (folder / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    data = str(folder)
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    return ingest.keep_snapshot(data, read, ingest.validate_sets(data, read, "quick", None))


def aligned_plan(folder, config=None, **sets):
    return align(make_plan(snapshot_of(folder, **sets), "quick", config))


def retrained_reader(plan):
    """The registered model and the gate's step, for a plan that keeps all networks but the line reader."""
    from hastalipi_tasks import adapt, averaging, bundle, evaluate, speller, vocabulary

    inherited, words = load_plan(plan).inherited, vocabulary.gather_vocabulary(plan)
    reader = averaging.train_all_cycles(plan, words)
    networks = {name: inherited.get(name) for name in NETWORKS} | {"sequence": reader}
    made = bundle.make_bundle(plan, networks, speller.build_speller(plan, words), adapt.adapt(plan, reader))
    evaluation = evaluate.evaluate_bundle(plan, made)
    model = promote.register(plan, made, evaluation, [], [])
    return model, promote.gate(plan, model, evaluation)
