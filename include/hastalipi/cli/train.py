"""``hastalipi train``."""

import shlex
from pathlib import Path

from hastalipi.cli.common import Config, Data, Profile, check_choices, print_table, require_training
from hastalipi.environment import home


def _summarize(model: str, is_champion: bool, report: Path) -> None:
    from hastalipi.registry.registry import Registry
    from hastalipi.store import open_store

    registry = Registry(open_store())
    manifest = registry.resolve(model)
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
    failed = [reason for reason in decision.reasons if reason.startswith("Failed")] if decision else []
    print(
        f"\n{model} is the champion."
        if is_champion
        else "\n".join([f"\n{model} is kept, but is not the champion.", *failed])
    )
    print(f"Report: {report}")
    demo = (
        min(home().glob("cache/demo-data-*/demo-evaluation/0_*.png"), default=None) if manifest.name == "demo" else None
    )
    reference = f"{manifest.name}@champion" if is_champion else model
    print(f"Next: hastalipi read {shlex.quote(str(demo or f'{level}.jpg'))} --model {reference}")


def train(data: Data = None, profile: Profile = None, config: Config = None) -> None:
    """Ingest and retrain through Airflow, with no server.

    Without data it trains a demo on rendered words. Finished steps are skipped, and an interrupted one resumes.
    """
    require_training("train")
    from hastalipi.cli.local_run import local_airflow, saved_report

    check_choices(data, profile, config)
    with local_airflow(profile, config) as airflow:
        snapshot = airflow.run("ingest", data=data and str(data.absolute()))["keep_snapshot"]
        results = airflow.run("retrain", snapshot=snapshot)
    model = results["register"]
    _summarize(model, results["promote"], saved_report(results["write_report"], model.replace("@", "-")))
