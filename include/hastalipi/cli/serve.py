"""``hastalipi serve``."""

import os
import socket
import sys
from importlib.util import find_spec
from typing import Annotated

import typer

from hastalipi.cli.common import HintsFile, Jobs, Model
from hastalipi.environment import thread_count
from hastalipi.errors import SettingsError

_NEEDED = ("fastapi", "uvicorn", "prometheus_client", "python_multipart")


def _listening(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "there is no such address"
        raise SettingsError(f"Cannot listen on {host}, port {port} ({cause}); change --host or --port.") from error


def serve(
    model: Model = None,
    host: Annotated[
        str, typer.Option(metavar="H", help="Any address but loopback needs HASTALIPI_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    jobs: Jobs = None,
    most_megabytes: Annotated[float, typer.Option(metavar="X", min=0.001, help="The largest request.")] = 50,
    most_requests: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many may be under way.  [default: 8 a job, at least 16]")
    ] = None,
    hints: HintsFile = None,
) -> None:
    """Read over HTTP, and search and correct the collection in a browser, until Ctrl-C."""
    if not all(map(find_spec, _NEEDED)):
        raise SettingsError(
            '`hastalipi serve` needs its extra: install again with [serve], as in pip install ".[serve]".'
        )
    import asyncio

    import uvicorn

    from hastalipi.reading.language.hints import Hints
    from hastalipi.reading.language.word_lists import read_entries
    from hastalipi.registry.references import name_of
    from hastalipi.serving.app import make_app
    from hastalipi.serving.guard import Limits, is_loopback
    from hastalipi.serving.workers import Workers

    token, jobs = os.environ.get("HASTALIPI_TOKEN", "").strip() or None, jobs or thread_count()
    if not token and not is_loopback(host):
        raise SettingsError(f"Others could reach {host or 'every address'}, so set HASTALIPI_TOKEN to a secret first.")
    names = read_entries(hints) if hints else []
    if hints:
        Hints(names, str(hints))  # A list that cannot be used is refused now, and not with each request.
    with _listening(host, port) as listener:
        workers = Workers(model, jobs)
        try:
            asyncio.run(workers.warm_up())
            limits = Limits(token, round(most_megabytes * 1e6), most_requests or max(8 * jobs, 16))
            app = make_app(workers, limits, names)
            address = f"[{host}]" if ":" in host else host
            print(f"Serving {name_of(workers.bundle)} at http://{address}:{listener.getsockname()[1]}", flush=True)
            print("Ctrl-C stops it.", file=sys.stderr)
            settings = uvicorn.Config(app, log_level="warning", ws="none", proxy_headers=False, server_header=False)
            uvicorn.Server(settings).run([listener])
        except KeyboardInterrupt:
            pass
        finally:
            workers.close()
