"""``hastalipi up``."""

from typing import Annotated

import typer

from hastalipi.cli.common import Config, Data, Profile, check_choices


def up(
    data: Data = None,
    profile: Profile = None,
    config: Config = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The UI's port on 127.0.0.1.")] = 8080,
) -> None:
    """Run the Airflow UI and scheduler on loopback, until Ctrl-C.

    With --data, it ingests at once, and then the DAGs run on their schedules. Without it they start paused.
    """
    from hastalipi.cli.airflow_setup import require_airflow

    require_airflow("up")
    from hastalipi.cli.server import serve

    check_choices(data, profile, config)
    serve(data, profile, config, port)
