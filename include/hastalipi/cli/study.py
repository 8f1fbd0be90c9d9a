"""``hastalipi study``."""

from itertools import groupby
from pathlib import Path
from typing import Annotated, Literal

import typer

from hastalipi.cli.common import AsJson, Config, Profile, check_choices, print_json, print_table


def study(
    name: Annotated[
        Literal["characters", "zero-shot", "distillation", "backbones"], typer.Argument(help="Which study.")
    ],
    data: Annotated[Path, typer.Option(metavar="DIR", help="A folder with a datasets.yaml, or one set.")],
    profile: Profile = None,
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Run one of the papers' experiments through Airflow."""
    from hastalipi.cli.airflow_setup import require_airflow

    require_airflow("study")
    from hastalipi.cli.local_run import local_airflow, saved_report
    from hastalipi.evaluation.templating import cell
    from hastalipi.store import open_store
    from hastalipi.store.steps import Steps

    check_choices(data, profile, config)
    with local_airflow(profile, config) as airflow:
        snapshot = airflow.run("ingest", data=str(data.absolute()), study=name)["keep_snapshot"]
        reference = airflow.run("studies", study=name, snapshot=snapshot)["conclude_study"]
    findings, report = Steps(open_store()).summary(reference), saved_report(reference, name)
    if as_json:
        print_json(findings | {"report": str(report)})
        return
    for columns, rows in groupby(findings["rows"], list):
        print_table([column.replace("_", " ") for column in columns], [list(map(cell, row.values())) for row in rows])
        print()
    print(f"{findings['method']}\nReport: {report}")
    if findings["model"]:
        print(f"Next: hastalipi read character.png --model {findings['model']} --level character")
