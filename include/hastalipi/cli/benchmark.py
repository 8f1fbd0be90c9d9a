"""``hastalipi benchmark``."""

from pathlib import Path
from typing import Annotated

import typer

from hastalipi.cli.common import AsJson, Model, print_json, print_table, require_training


def benchmark(
    dataset: Annotated[Path, typer.Argument(help="One set of words or of pages, in any known layout.")],
    model: Model = None,
    cores: Annotated[int, typer.Option(min=1, help="How many cores each process gets.")] = 1,
    most: Annotated[int, typer.Option(min=1, help="How many of the set's images to read.")] = 1000,
    as_json: AsJson = False,
) -> None:
    """Time each engine, and Tesseract if it is installed, as whole processes on the same files."""
    require_training("benchmark")
    from hastalipi.compiled import KERNELS
    from hastalipi.evaluation.benchmark import run_benchmark

    rows = run_benchmark(dataset, model, cores, most)
    if as_json:
        setting = {"dataset": str(dataset), "cores": cores, "kernels": KERNELS is not None}
        print_json(setting | {"rows": [row._asdict() for row in rows]})
        return
    print_table(
        ["reader", "images", "seconds", "CPU seconds", "images/s", "peak MB", "CER", "in ONNX Runtime"],
        [
            [
                row.reader,
                row.images,
                f"{row.seconds:.2f}",
                f"{row.cpu_seconds:.2f}",
                f"{row.images / row.seconds:.1f}",
                f"{row.megabytes:.0f}",
                f"{row.cer:.2%}",
                "" if row.runtime_share is None else f"{row.runtime_share:.0%}",
            ]
            for row in rows
        ],
    )
    if KERNELS is None:
        print("The compiled kernels are not in use. An install that finds a C++ compiler builds them.")
