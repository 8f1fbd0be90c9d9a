"""### Retrain

Aligns the transcripts of one pinned snapshot with their pages, trains every network, measures the exported bundle on
the evaluation sets, registers it, and makes it the champion if it beats the model in use. Untranscribed pages are
labelled by the parent in **align**. With little labelled writing, only the line reader is tuned: by self-training in
**sequence_reader**, and on the labels in **adapt**.

The line reader is trained in several runs with different seeds, whose weights are averaged after each cycle. The tasks
of the cycles that a run does not need end at once.

After the gate one of **promote**, **reject** and **unchanged** runs, and a promotion emits the `champion` asset.

Each step is stored under a hash of its inputs and settings: a finished one is skipped, and an interrupted one resumes
from its checkpoint, so any task can safely be cleared. The **report** task links to the run's report.
"""

from airflow.sdk import DAG, AssetOrTimeSchedule, CronTriggerTimetable, TaskGroup
from hastalipi_dags.outcome import AFTER_A_BRANCH, announce_champion, decide
from hastalipi_dags.report_link import ReportOperator
from hastalipi_dags.settings import pinned_settings
from hastalipi_dags.wiring import (
    DAG_OPTIONS,
    HEAVY,
    SNAPSHOT,
    TRAINING,
    mapped_step,
    pin_snapshot,
    schedule,
    settings_params,
    snapshot_param,
    step,
)
from hastalipi_dags.workers import check_workers

from hastalipi.settings.workflow import MOST_CYCLES

CRON = schedule("HASTALIPI_RETRAIN_SCHEDULE", "0 4 * * 0")

with DAG(
    "retrain",
    description="Train, evaluate and promote",
    doc_md=__doc__,
    schedule=AssetOrTimeSchedule(timetable=CronTriggerTimetable(CRON, timezone="UTC"), assets=SNAPSHOT)
    if CRON
    else SNAPSHOT,
    params={"snapshot": snapshot_param(), **settings_params()},
    **DAG_OPTIONS,
) as dag:
    snapshot = check_workers(TRAINING["queue"]) >> pin_snapshot()
    pinned = step("plan", "plan.make_plan", snapshot, *pinned_settings())
    plan = step("align", "align.align", pinned, **HEAVY)

    with TaskGroup("synthesize"):
        vocabulary = step("vocabulary", "vocabulary.gather_vocabulary", pinned)
        corpus = step("corpus", "synthesize.synthesize", pinned, vocabulary, **HEAVY)

    with TaskGroup("sequence_reader"):
        seeds, sequence = step("list_seeds", "averaging.seed_groups", plan), ""
        for cycle in range(1, MOST_CYCLES + 1):
            suffix, given = f"_{cycle}" if cycle > 1 else "", (plan, vocabulary, sequence, cycle)
            runs = mapped_step(f"train{suffix}", "averaging.train_runs", *given, over=seeds, **TRAINING)
            sequence = step(f"average{suffix}", "averaging.average_runs", plan, sequence, cycle, runs, **HEAVY)
        student = step("distil_student", "sequence.distil_student", plan, vocabulary, sequence, **TRAINING)

    adaptation = step("adapt", "adapt.adapt", plan, sequence, **TRAINING)

    with TaskGroup("pretraining"):
        first_detector = step("detector", "detector.pretrain_detector", plan, corpus, **TRAINING)
        names = step("list_backbones", "plan.backbones", plan)
        backbones = mapped_step("recognizer", "recognizer.pretrain_recognizer", plan, corpus, over=names, **TRAINING)
        first_recognizer = step("choose_backbone", "choose.choose_best", backbones)

    boxes = step("box_real_words", "boxes.box_words", plan, first_detector, first_recognizer, sequence, **HEAVY)

    with TaskGroup("detector"):
        branches = [
            step(
                f"fine_tune_{branch}",
                "detector.fine_tune_detector",
                plan,
                first_detector,
                corpus,
                boxes,
                branch,
                **TRAINING,
            )
            for branch in ("clean", "noisy")
        ]
        detector = step("choose", "choose.choose_best", branches)

    recognizer = step(
        "fine_tune_recognizer", "recognizer.fine_tune_recognizer", plan, first_recognizer, corpus, boxes, **TRAINING
    )
    words = step("word_detector", "word_detector.train_word_detector", plan, **TRAINING)
    sheet = step("sheet_finder", "sheet_finder.train_sheet_finder", plan, **TRAINING)
    ink = step("ink_finder", "ink_finder.train_ink_finder", plan, **TRAINING)
    speller = step("speller", "speller.build_speller", plan, vocabulary, **HEAVY)

    with TaskGroup("release"):
        networks = {
            "sequence": sequence,
            "student": student,
            "detector": detector,
            "recognizer": recognizer,
            "words": words,
            "sheet": sheet,
            "ink": ink,
        }
        bundle = step("bundle", "bundle.make_bundle", plan, networks, speller, adaptation, **HEAVY)
        evaluation = step("evaluate", "evaluate.evaluate_bundle", plan, bundle, **HEAVY)
        model = step("register", "promote.register", plan, bundle, evaluation, branches, backbones)
        gate = step("gate", "promote.gate", plan, model, evaluation, **HEAVY)

    # In no group, so that the grid shows the outcome without a click.
    outcomes = [step(name, "promote.promote", model, gate) for name in ("promote", "reject", "unchanged")]
    decide(model, gate) >> outcomes
    announced = outcomes[0] >> announce_champion(model)
    report = ReportOperator(task_id="report", step="report.write_report", arguments=[model, gate], **AFTER_A_BRANCH)
    [announced, *outcomes[1:]] >> report
