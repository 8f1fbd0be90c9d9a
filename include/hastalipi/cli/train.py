"""``hastalipi train``."""

import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from hastalipi.cli.common import NO_CORRECTIONS, Config, Data, Profile, check_choices, print_table
from hastalipi.environment import home
from hastalipi.errors import DataError


def _print_figures(model: str, metrics: dict[str, Any]) -> None:
    """The engines on the first gating set, and then the default engine on the others."""
    if not (engines := metrics["engines"]):
        return
    print(f"\n{model} on {metrics['set']}:")
    level = engines["fused"]["level"]
    columns: dict[str, Callable[[dict[str, Any]], str]] = {
        "CER": lambda each: f"{each['cer']:.2%}",
        f"{level}s right": lambda each: f"{each['word_accuracy']:.1%}",
        "CER, no speller": lambda each: f"{each['without_speller']['cer']:.2%}",
        f"ms a {level}": lambda each: f"{each['milliseconds']:.1f}",
    }
    columns.pop("pages right", None)
    rows = [[name, *(shown(each) for shown in columns.values())] for name, each in engines.items()]
    print_table(["engine", *columns], rows)
    for name, each in metrics.get("sets", {}).items():
        if name != metrics["set"]:
            print(f"On {name}, the fused engine has {each['cer']:.2%} CER.")


def _summarize(model: str, report: Path, from_collection: bool) -> None:
    from hastalipi.registry.registry import Registry
    from hastalipi.registry.repeats import repeated_run
    from hastalipi.store import open_store

    registry = Registry(open_store())
    manifest = registry.resolve(model)
    is_champion = registry.current(manifest.name) == manifest.version
    _print_figures(model, manifest.metrics)
    decision = registry.decision(manifest)
    reasons = decision.reasons if decision else []
    failed = [reason for reason in reasons if reason.startswith("Failed")] or [repeated_run(registry, model)]
    print(
        "\n".join([f"\n{model} is the champion.", *reasons[:1]])
        if is_champion
        else "\n".join([f"\n{model} is kept, but is not the champion.", *failed])
    )
    print(f"Report: {report}")
    if from_collection and is_champion:
        print("Next: hastalipi collection reread")  # Without a scheduler, nothing starts the reread DAG.
        return
    demo = (
        min(home().glob("cache/demo-data-*/demo-evaluation/0_*.png"), default=None) if manifest.name == "demo" else None
    )
    level = manifest.metrics["engines"].get("fused", {}).get("level", "page")
    reference = f"{manifest.name}@champion" if is_champion else model
    print(f"Next: hastalipi read {shlex.quote(str(demo or f'{level}.jpg'))} --model {reference}")


def train(
    data: Data = None,
    profile: Profile = None,
    config: Config = None,
    corrections: Annotated[
        bool, typer.Option("--corrections", help="Learn from the corrections in the store, also or only.")
    ] = False,
    collection: Annotated[
        bool,
        typer.Option(
            "--collection",
            help="Learn from the collection: its corrected lines as labels, and its other lines by self-training.",
        ),
    ] = False,
) -> None:
    """Ingest and retrain through Airflow, with no server.

    Without data it trains a demo on rendered words. Finished steps are skipped, and an interrupted one resumes.
    """
    from hastalipi.cli.airflow_setup import require_airflow

    require_airflow("train")
    from hastalipi.cli.collection import EMPTY
    from hastalipi.cli.last_run import LastRun
    from hastalipi.cli.local_run import local_airflow, saved_report
    from hastalipi.collection import Collection
    from hastalipi.corrections.shelf import Corrections
    from hastalipi.store import open_store

    check_choices(data, profile, config)
    if collection and not Collection(open_store()).totals().pages:
        raise DataError(EMPTY)
    if corrections and not collection and not Corrections(open_store()).ids():
        raise DataError(NO_CORRECTIONS)
    last = LastRun(data, corrections, profile, config, collection)
    if ended := last.results():
        print("Nothing has changed since the last run, so every step is already done.", file=sys.stderr)
    else:
        with local_airflow(profile, config) as airflow:
            sources = {"corrections": corrections or collection, "collection": collection}
            ingested = airflow.run("ingest", data=data and str(data.absolute()), **sources)
            results = airflow.run("retrain", snapshot=ingested["keep_snapshot"])
        last.keep(*(ended := (results["register"], results["write_report"])))
    model, report = ended
    _summarize(model, saved_report(report, model.replace("@", "-")), collection)
