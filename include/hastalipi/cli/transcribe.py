"""``hastalipi transcribe``."""

import gc
import sys
import uuid
from typing import Annotated

import typer

from hastalipi.cli.common import DigitsOption, HintsFile, Jobs, Model, Paragraphs, warn
from hastalipi.environment import thread_count
from hastalipi.errors import SettingsError
from hastalipi.export.formats import Format


def transcribe(
    source: Annotated[str, typer.Argument(help="A folder of images and PDFs, or s3://bucket/prefix.")],
    target: Annotated[str, typer.Argument(help="The folder or prefix that gets a file for each of them.")],
    format: Annotated[Format, typer.Option(help="What to write.")] = "text",
    model: Model = None,
    jobs: Jobs = None,
    paragraphs: Paragraphs = False,
    hints: HintsFile = None,
    digits: DigitsOption = "written",
) -> None:
    """Read a whole folder into another, with the same subfolders. Run it again to resume, or to read new scans.

    A file that cannot be read is named, the others are read, and the exit code is 1.
    """
    gc.set_threshold(50_000)  # Reading makes many small objects and few cycles, so collections can be rare.
    from hastalipi.progress import tracked
    from hastalipi.reading.assembly.page_warnings import NEEDS_ENGLISH
    from hastalipi.reading.language.hints import Hints
    from hastalipi.reading.language.word_lists import read_entries
    from hastalipi.registry.references import fetch, name_of
    from hastalipi.transcription.inputs import find_inputs
    from hastalipi.transcription.job import SUMMARY, Job
    from hastalipi.transcription.local import transcribe_all
    from hastalipi.transcription.summary import require_a_reading, write_summary
    from hastalipi.transcription.transcriber import Transcriber

    if not source or not target:
        raise SettingsError("Give a source and a target: each a folder or s3://bucket/prefix.")
    # A list that was only sorted or spaced anew is the same list, and does not have the archive read again.
    names = sorted(set(filter(None, read_entries(hints)))) if hints else []
    if hints:
        Hints(names, str(hints))  # A list that cannot be used is reported now, and not once for each input.
    bundle = fetch(model)
    job = Job(
        source=source,
        target=target,
        model=name_of(bundle),
        format=format,
        run=uuid.uuid4().hex,
        paragraphs=paragraphs,
        digits=digits,
        hints=names,
    )
    inputs, passed_over = find_inputs(job)
    for item in passed_over:
        print(item, file=sys.stderr)
    left, read, said = Transcriber(job).left_to_do(inputs), 0, set[str]()
    for each, note in tracked(transcribe_all(job, bundle, left, jobs or thread_count()), "files read", len(left)):
        if note.error:
            print(note.error, file=sys.stderr)
            continue
        read += 1
        for page in note.pages:
            for warning in (own for own in page["warnings"] if own not in said):
                warn(f"{each.name}, page {page['page']}: {warning}")
                said |= {warning} & {NEEDS_ENGLISH}  # The advice to install an extra is given once.
        for warning in note.warnings:
            warn(warning)
        print(f"{target.rstrip('/')}/{job.output(each.name)}", flush=True)
    summary = write_summary(job, [each.name for each in inputs], passed_over)
    require_a_reading(job, summary["files"])
    counts = f"{read:,} read, {len(inputs) - len(left):,} done before, {len(summary['unreadable']):,} not read"
    print(f"Files: {counts}. {SUMMARY} in {target} lists the most doubtful pages.", file=sys.stderr)
    raise typer.Exit(int(bool(summary["unreadable"])))
