"""``hastalipi evaluate``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hastalipi.cli.common import AsJson, EngineName, Model, print_json, print_table, require_training

if TYPE_CHECKING:
    from hastalipi.evaluation.measure import Evaluation


def _print_evaluation(result: Evaluation) -> None:
    rows = {
        "with the speller": result,
        "without it": result.without_speller,
        "words absent from training": result.unseen_words,
        "all labels": result.all_labels,
    }
    print(f"{result.model}, {result.engine} engine")
    print_table(
        ["", f"{result.level}s", "CER", "mean CER", "right", "precision", "recall"],
        [
            [
                name,
                each.count,
                *(
                    f"{share:.2%}"
                    for share in (each.cer, each.mean_word_cer, each.word_accuracy, each.precision, each.recall)
                ),
            ]
            for name, each in rows.items()
            if each.count
        ],
    )
    print("\nThe CER's 95% interval is {:.2%} to {:.2%}.".format(*result.cer_interval))
    if result.level == "word":
        print(f"The speller spoils {result.spoiled:.2%} of right words.")
        print(f"Of the most confident 70%, {result.confident_accuracy:.2%} are right.")
        print(f"{result.confident_errors:.2%} of all are wrong with a confidence above 0.9.")
    if errors := result.errors:
        print("Of the CER:", ", ".join(f"{kind} {share:.2%}" for kind, share in errors.kinds.items()))
        if errors.dari_recall is not None and errors.dari_precision is not None:
            print(f"দাঁড়ি: recall {errors.dari_recall:.1%}, precision {errors.dari_precision:.1%}.")
    print(
        "Confusions:",
        ", ".join(f"{written or '∅'} → {read or '∅'} ({count})" for written, read, count in result.confusions)
        or "none",
        "\n",
    )
    print_table(
        ["stage", "seconds", "I/O wait", f"{result.level}s/s", "ms each"],
        [
            [
                name,
                f"{stage.seconds:.2f}",
                f"{stage.io_wait_seconds:.2f}",
                f"{stage.per_second:.0f}",
                f"{stage.latency_ms:.2f}",
            ]
            for name, stage in result.stages.items()
        ],
    )
    print(f"\n{result.milliseconds:.1f} ms a {result.level} in all; the bottleneck is {result.bottleneck}.")


def evaluate(
    dataset: Annotated[
        Path, typer.Argument(help="One set of words, lines, pages, graphemes or characters, in any known layout.")
    ],
    model: Model = None,
    engine: EngineName = "fused",
    kind: Annotated[
        Literal["words", "lines", "pages", "graphemes", "characters"] | None,
        typer.Option(help="What the set holds, if its layout does not tell."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Measure a model on a set's test split, or on all of it if it has none."""
    require_training("evaluate")
    from hastalipi.evaluation import measure
    from hastalipi.evaluation.examples import load_examples
    from hastalipi.reading.reader import Reader

    reader = Reader.load(model)
    found, examples, unusable = load_examples(dataset, kind)
    for message in unusable:
        print(f"Left out {message}.", file=sys.stderr)
    about = {"dataset": str(dataset), "kind": found, "left_out": len(unusable)}
    if found in ("graphemes", "characters"):
        from hastalipi.evaluation.heads import evaluate_classifier

        scores = evaluate_classifier(reader, examples)
        if as_json:
            print_json(about | {"model": reader.name, "count": len(examples)} | scores)
        else:
            print_table(
                [f"{len(examples):,} {found}", ""],
                [[name.replace("_", " "), f"{share:.2%}"] for name, share in scores.items()],
            )
        return
    result, _ = measure.evaluate(reader, examples, engine, measure.level_of(found))
    if as_json:
        print_json(about | result.model_dump())
    else:
        _print_evaluation(result)
