"""Deciding which rows are used, in which split, and whether the data as a whole is fit to train on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
from pydantic import BaseModel

from hastalipi.datasets.catalog import IMAGE_KINDS, Kind, Role
from hastalipi.datasets.expectations import ROW_RULES, Checker
from hastalipi.datasets.rows import FINDINGS, passed_over_in
from hastalipi.datasets.splits import assign_splits
from hastalipi.datasets.thumbnails import find_copies


@dataclass(frozen=True)
class ReadSet:
    """A set in the table form of `hastalipi.datasets.rows`."""

    path: Path
    kind: Kind
    role: Role


class Rejection(BaseModel, frozen=True):
    """A row that was set aside."""

    set: str
    where: str
    reason: str


class SetVerdict(BaseModel, frozen=True):
    """What became of one set."""

    kind: Kind
    role: Role
    accepted: int
    rejected: int
    splits: dict[str, int]
    writers: int
    split_by_image: bool
    broken: dict[str, int]
    """The number of rows that broke each rule."""


class Verdict(BaseModel, frozen=True):
    """What became of all sets. With any `failures`, nothing may be trained."""

    accepted: int
    rejected: list[Rejection]
    sets: dict[str, SetVerdict]
    failures: list[str]
    passed_over: list[Rejection] = []
    """Files, pages and annotations that gave no row although nothing is wrong with them. They never fail a set."""


def _findings(path: Path) -> pd.DataFrame:
    """What validation needs of each row. A set that an earlier release read may lack a column."""
    columns, stored = ["where", "writer", "split", "digest", *FINDINGS.names], pq.read_schema(path).names
    return (
        pq.read_table(path, columns=[name for name in columns if name in stored]).to_pandas().reindex(columns=columns)
    )


def _screened(checker: Checker, rows: pd.DataFrame) -> dict[str, int]:
    """Give each row that breaks a rule the reason of the first such rule."""
    rows["reason"], broken = "", {}
    for rule in ROW_RULES:
        values = checker.breaking(rows[rows["reason"] == ""], rule.expectation)
        rows.loc[values.index, "reason"] = [rule.reason.format(value) for value in values]
        broken[rule.title] = len(values)
    return broken


def _without_copies(checker: Checker, rows: pd.DataFrame) -> int:
    """Set aside all but the first copy of an image within a split. A copy in another split is a leak instead."""
    kept = rows[(rows["reason"] == "") & rows["digest"].notna()]
    copies = checker.repeated(kept.assign(key=kept["split"] + kept["digest"]), "key")
    first = copies.groupby("key")["where"].transform("first")[copies.duplicated("key")]
    rows.loc[first.index, "reason"] = [f"the image is a duplicate of {where}" for where in first]
    return len(first)


def _without_held_out(rows: pd.DataFrame, labelled: list[pd.DataFrame]) -> int:
    """Set aside the untranscribed pages that another set keeps for validation, testing or evaluation.

    That set may have the page at another size or in another format, or only some lines that were cut from it.
    """
    places: dict[str, str] = {}
    originals: dict[bytes, str] = {}
    for row in (row for frame in labelled for row in frame[frame["split"] != "train"].itertuples()):
        places[row.digest] = f"{row.side} ({row.set}: {row.where})"
        if isinstance(row.page_thumbnail, bytes):
            originals.setdefault(row.page_thumbnail, row.digest)
    pages, digests, count = rows[rows["reason"] == ""], list(originals.values()), 0
    copies = find_copies(pages["page_thumbnail"].tolist(), list(originals))
    for (index, digest), copy in zip(pages["digest"].items(), copies, strict=True):
        if place := places.get(digest) or (copy is not None and places[digests[copy]]):
            rows.loc[index, "reason"] = f"the page is kept for {place}"
            count += 1
    return count


def _leaks(checker: Checker, rows: pd.DataFrame) -> Iterator[str]:
    """Writers and images on more than one side. The test split and the evaluation sets are one side."""
    named = rows[(rows["writer"] != "") & ~(rows["by_image"] & (rows["split"] != "train"))]
    for column, candidates in (("writer", named), ("digest", rows)):
        shared = checker.repeated(candidates.drop_duplicates([column, "split"]), column)
        for value, group in shared.groupby(column, sort=False):
            places = " and ".join(f"{row.side} ({row.set}: {row.where})" for row in group.itertuples())
            yield f"Leak: {f'the writer {value}' if column == 'writer' else 'the same image'} is in {places}."


def validate(sets: Mapping[str, ReadSet], most_rejected: float) -> tuple[Verdict, dict[str, list[str | None]]]:
    """Judge some sets together. Also returns the split of each row of each set, which is None if it is set aside."""
    checker = Checker()
    frames = {name: _findings(read.path) for name, read in sets.items()}
    known: dict[str, str] = {}
    for name, rows in frames.items():
        if sets[name].role == "training":
            given = rows[(rows["split"] != "") & (rows["writer"] != "")].drop_duplicates("writer")
            known |= dict(zip(given["writer"], given["split"], strict=True))

    verdicts, rejected, failures = {}, [], []
    compared: list[pd.DataFrame] = []
    # Untranscribed sets come last, because they depend on how all the others were split.
    for name, rows in sorted(frames.items(), key=lambda item: sets[item[0]].kind == "untranscribed"):
        kind, role, by_image = sets[name].kind, sets[name].role, False
        broken = _screened(checker, rows)
        is_labelled = kind in IMAGE_KINDS and kind != "untranscribed"
        if role != "training" or not is_labelled:
            rows["split"] = "test" if role == "evaluation" else "train"
        broken["images are not repeated"] = _without_copies(checker, rows)
        unusable = rows[rows["reason"] != ""]
        if kind == "untranscribed":
            broken["pages are not held out"] = _without_held_out(rows, compared)
            # Blank sides and second copies are normal in an archive, so they do not count against it.
            unusable = unusable[unusable["file_fault"].notna()]
        good = rows[rows["reason"] == ""].copy()
        if role == "training" and is_labelled and len(good):
            good["split"], by_image = assign_splits(good, known)
            known = ({} if by_image else dict(zip(good["writer"], good["split"], strict=True))) | known
        if role != "study" and is_labelled:
            compared.append(
                good.assign(
                    set=name,
                    by_image=by_image & (good["split"] != rows["split"][good.index]),
                    side=role if role == "evaluation" else good["split"],
                )
            )
        rows["split"] = good["split"]
        bad = [
            Rejection(set=name, where=row.where, reason=row.reason) for row in rows[rows["reason"] != ""].itertuples()
        ]
        rejected += bad
        if len(unusable) > most_rejected * len(rows) or len(unusable) == len(rows):
            first = unusable.iloc[0]
            failures.append(
                f"{len(unusable):,} of the {len(rows):,} rows of {name} are unusable, and at most {most_rejected:.0%} "
                f"may be; the first is {first['where']}: {first['reason']}."
            )
        verdicts[name] = SetVerdict(
            kind=kind,
            role=role,
            accepted=len(good),
            rejected=len(bad),
            splits=good["split"].value_counts().to_dict(),
            writers=good["writer"][good["writer"] != ""].nunique(),
            split_by_image=by_image,
            broken=broken,
        )
    if compared:
        failures += _leaks(checker, pd.concat(compared, ignore_index=True))
    verdicts = {name: verdicts[name] for name in sets}
    accepted = sum(verdict.accepted for verdict in verdicts.values())
    splits = {name: [None if pd.isna(split) else split for split in rows["split"]] for name, rows in frames.items()}
    passed_over = [
        Rejection(set=name, where=where, reason=reason)
        for name, read in sets.items()
        for where, reason in passed_over_in(read.path).items()
    ]
    return Verdict(
        accepted=accepted, rejected=rejected, sets=verdicts, failures=failures, passed_over=passed_over
    ), splits
