"""``hastalipi evaluate``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from hastalipi.cli.common import AsJson, EngineName, Model, print_json, print_table, require_training
from hastalipi.errors import DataError, SettingsError

if TYPE_CHECKING:
    from hastalipi.datasets.catalog import Kind
    from hastalipi.evaluation.examples import Example
    from hastalipi.evaluation.items import Item
    from hastalipi.evaluation.measure import Evaluation
    from hastalipi.reading.reader import Reader

Condition = Literal["all", "sums", "boxes", "grid", "dots", "pens", "highlighter", "stamp", "marks"]

_WORST = 5
_SUMS, _PAGES_OF_ONE_CONDITION = 300, 30
_COLUMNS = {
    "cer": "CER",
    "wer": "WER",
    "mean_word_cer": "mean CER",
    "word_accuracy": "right",
    "precision": "precision",
    "recall": "recall",
}


def _print_scores(result: Evaluation) -> None:
    figures = result.reported()
    rows = {"with the speller": figures, "without it": figures["without_speller"]}
    if result.level == "word":
        rows |= {"words absent from training": figures["unseen_words"], "all labels": figures["all_labels"]}
    keys = [key for key in _COLUMNS if figures[key] is not None]
    print(f"{result.model}, {result.engine} engine")
    print_table(
        ["", f"{result.level}s", *(_COLUMNS[key] for key in keys)],
        [[name, each["count"], *(f"{each[key]:.2%}" for key in keys)] for name, each in rows.items() if each["count"]],
    )
    print("\nThe CER's 95% interval is {:.2%} to {:.2%}.".format(*result.cer_interval))
    if result.level == "word":
        print(f"The speller spoils {result.spoiled:.2%} of right words.")
        print(f"Of the most confident 70%, {result.confident_accuracy:.2%} are right.")
    if result.level != "page":
        print(f"{result.confident_errors:.2%} of all are wrong with a confidence above 0.9.")
    if result.confident_word_errors is not None:
        print(f"{result.confident_word_errors:.2%} of all hold a wrong word with a confidence above 0.9.")
    if errors := result.errors:
        print("Of the CER:", ", ".join(f"{kind} {share:.2%}" for kind, share in errors.kinds.items()))
        if errors.dari_recall is not None and errors.dari_precision is not None:
            print(f"দাঁড়ি: recall {errors.dari_recall:.1%}, precision {errors.dari_precision:.1%}.")
    confusions = (f"{written or '∅'} → {read or '∅'} ({count})" for written, read, count in result.confusions)
    print("Confusions:", ", ".join(confusions) or "none", "\n")


def _print_worst(items: list[Item], level: str) -> None:
    from hastalipi.evaluation.items import worst_items

    if worst := worst_items(items, _WORST):
        texts = () if level == "page" else ("label", "text")  # A page's text is too long for a table.
        print_table(
            [f"the worst {level}s", "CER", *texts],
            [[item.source, f"{item.cer:.1%}", *(getattr(item, name) for name in texts)] for item in worst],
        )
        print()


def _print_times(result: Evaluation) -> None:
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


def _evaluate_isolated(reader: Reader, examples: list[Example], about: dict[str, Any], as_json: bool) -> None:
    from hastalipi.evaluation.heads import evaluate_classifier

    scores = evaluate_classifier(reader, examples)
    if as_json:
        print_json(about | {"model": reader.name, "count": len(examples)} | scores)
    else:
        rows = [[name.replace("_", " "), f"{share:.2%}"] for name, share in scores.items()]
        print_table([f"{len(examples):,} {about['kind']}", ""], rows)


def _composed(data: Path, condition: Condition, split: str) -> tuple[Kind, list[Example]]:
    """The gate's hard set, or more pages of one of its conditions. Sums by themselves come as single lines."""
    from hastalipi.evaluation.data_folder import opened_data
    from hastalipi.evaluation.hard.composer import Composer
    from hastalipi.settings.gate import GateSettings

    with opened_data(data, split, ("words", "characters")) as (snapshot, open_set):
        composer = Composer(snapshot, open_set, split)
    if condition == "all" and (pages := composer.hard_set(GateSettings().hard_pages)):
        return "pages", pages
    if condition not in composer.conditions:
        needed = "characters with the ten digits" if condition in ("sums", "boxes") else "words by named writers"
        raise DataError(f"{data} has no {split} split with enough {needed} to compose from.")
    if condition == "sums":
        return "lines", composer.pages(_SUMS, [condition], rows=1)
    return "pages", composer.pages(_PAGES_OF_ONE_CONDITION, [condition])


def _save(examples: list[Example], folder: Path) -> dict[str, str]:
    folder.mkdir(parents=True, exist_ok=True)
    for each in examples:
        (folder / f"{each.where}.jpg").write_bytes(each.content)
        (folder / f"{each.where}.gt.txt").write_text(each.text + "\n", encoding="utf-8")
    return {each.where: str(folder / f"{each.where}.jpg") for each in examples}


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
    hard: Annotated[
        Condition | None,
        typer.Option(help="Measure on pages composed from the words and digits of a datasets.yaml, as the gate does."),
    ] = None,
    split: Annotated[
        Literal["test", "validation"], typer.Option(help="With --hard, the split whose writers are used.")
    ] = "test",
    save: Annotated[
        Path | None, typer.Option(metavar="DIR", help="With --hard, a new or empty folder for the composed pages.")
    ] = None,
) -> None:
    """Measure a model on a set's test split, or on all of it if it has none."""
    require_training("evaluate")
    from hastalipi.evaluation import measure
    from hastalipi.evaluation.examples import image_files, load_examples
    from hastalipi.evaluation.items import items_of
    from hastalipi.reading.reader import Reader

    if not hard and (save or split != "test"):
        raise SettingsError("--split and --save only go with --hard; to measure on another split, give its own path.")
    if save and save.exists() and (not save.is_dir() or any(save.iterdir())):
        raise DataError(f"{save} is not an empty folder; save into a new one.")
    reader, unusable = Reader.load(model), list[str]()
    if hard:
        found, examples = _composed(dataset, hard, split)
    else:
        found, examples, unusable = load_examples(dataset, kind)
    for message in unusable:
        print(f"Left out {message}.", file=sys.stderr)
    about = {"dataset": str(dataset), "kind": found, "left_out": len(unusable)}
    if found in ("graphemes", "characters"):
        _evaluate_isolated(reader, examples, about, as_json)
        return
    files = _save(examples, save) if save else {} if hard else image_files(dataset, kind)
    result, pages = measure.evaluate(reader, examples, engine, level := measure.level_of(found))
    items = items_of(examples, pages, level, files)
    if as_json:
        print_json(about | result.reported() | {"items": [item.model_dump() for item in items]})
    else:
        _print_scores(result)
        _print_worst(items, level)
        _print_times(result)
