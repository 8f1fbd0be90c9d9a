"""``hastalipi train``."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from hastalipi.cli.common import NO_CORRECTIONS, Config, Data, Profile, check_choices, print_table, require_training
from hastalipi.environment import home
from hastalipi.errors import DataError


def _summarize(model: str, report: Path) -> None:
    from hastalipi.registry.registry import Registry
    from hastalipi.store import open_store

    registry = Registry(open_store())
    manifest = registry.resolve(model)
    is_champion = registry.current(manifest.name) == manifest.version
    print(f"\n{model} on {manifest.metrics['set']}:")
    level = manifest.metrics["engines"]["fused"]["level"]
    print_table(
        ["engine", "CER", f"{level}s right", "CER, no speller", f"ms a {level}"],
        [
            [
                name,
                f"{each['cer']:.2%}",
                f"{each['word_accuracy']:.1%}",
                f"{each['without_speller']['cer']:.2%}",
                f"{each['milliseconds']:.1f}",
            ]
            for name, each in manifest.metrics["engines"].items()
        ],
    )
    for name, each in manifest.metrics.get("sets", {}).items():
        if name != manifest.metrics["set"]:
            print(f"On {name}, the fused engine has {each['cer']:.2%} CER.")
    decision = registry.decision(manifest)
    reasons = decision.reasons if decision else []
    failed = [reason for reason in reasons if reason.startswith("Failed")]
    print(
        "\n".join([f"\n{model} is the champion.", *reasons[:1]])
        if is_champion
        else "\n".join([f"\n{model} is kept, but is not the champion.", *failed])
    )
    print(f"Report: {report}")
    demo = (
        min(home().glob("cache/demo-data-*/demo-evaluation/0_*.png"), default=None) if manifest.name == "demo" else None
    )
    reference = f"{manifest.name}@champion" if is_champion else model
    print(f"Next: hastalipi read {shlex.quote(str(demo or f'{level}.jpg'))} --model {reference}")


def train(
    data: Data = None,
    profile: Profile = None,
    config: Config = None,
    corrections: Annotated[
        bool, typer.Option("--corrections", help="Learn from the corrections in the store, also or only.")
    ] = False,
) -> None:
    """Ingest and retrain through Airflow, with no server.

    Without data it trains a demo on rendered words. Finished steps are skipped, and an interrupted one resumes.
    """
    require_training("train")
    from hastalipi.cli.last_run import LastRun
    from hastalipi.cli.local_run import local_airflow, saved_report
    from hastalipi.corrections.shelf import Corrections
    from hastalipi.store import open_store

    check_choices(data, profile, config)
    if corrections and not Corrections(open_store()).ids():
        raise DataError(NO_CORRECTIONS)
    last = LastRun(data, corrections, profile, config)
    if ended := last.results():
        print("Nothing has changed since the last run, so every step is already done.", file=sys.stderr)
    else:
        with local_airflow(profile, config) as airflow:
            ingested = airflow.run("ingest", data=data and str(data.absolute()), corrections=corrections)
            results = airflow.run("retrain", snapshot=ingested["keep_snapshot"])
        last.keep(*(ended := (results["register"], results["write_report"])))
    model, report = ended
    _summarize(model, saved_report(report, model.replace("@", "-")))
