"""Each study, on tiny made-up data: one through Airflow, the others through their steps."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import torch
import yaml

from hastalipi.errors import DataError
from hastalipi.models.aren import Aren
from hastalipi.models.backbones import make_backbone
from hastalipi.studies.characters import Characters
from hastalipi.zero_shot.eszsl import Images, zero_shot_accuracies
from hastalipi.zero_shot.features import column_features
from hastalipi.zero_shot.signatures import ShapeTable
from hastalipi_tasks import ingest, studies
from hastalipi_tasks.context import REPORT, ROWS, steps
from support.making import WORDS, encoded, word_image, write_words

SHORT = {"epochs": 1, "samples": 32, "batch_size": 16}
NETWORKS = ["akhcrnet", "compact", "pretrained", "enlarged", "doubled"]
CONFIG = {
    "synthesis": {"words": 50, "common_words": 200},
    "studies": {
        "characters": dict.fromkeys(NETWORKS, SHORT) | {"compact": SHORT | {"samples": 640}},
        "zero_shot": {
            "words": 15,
            "backbones": ["tiny"],
            "aren": "tiny",
            "schedule": SHORT,
            "reader": {"schedule": SHORT},
        },
        "distillation": {"teacher": {"architecture": "tiny", "schedule": SHORT}, "student": {"schedule": SHORT}},
        "backbones": {"detector_schedule": SHORT, "recognizers": ["tiny"], "recognizer_schedule": SHORT, "folds": 2},
    },
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder, seeds = tmp_path_factory.mktemp("data"), iter(range(10_000))

    def rows(texts, **columns):
        return [{"image": encoded(word_image(text, next(seeds))), "text": text, **columns} for text in texts]

    write_words(folder / "words", 5, len(WORDS))
    for name, texts in (("characters", "কম১"), ("graphemes", ["কা", "মি", "ত্র"])):
        (folder / name).mkdir()
        for split in ("train", "validation", "test"):
            pq.write_table(pa.Table.from_pylist(rows(list(texts) * 4)), folder / name / f"{split}.parquet")
    english = [row for fold in (1, 2) for row in rows(["and", "the", "fort"] * 4 + [f"new{fold}"], fold=fold)]
    pq.write_table(pa.Table.from_pylist(english), folder / "english.parquet")
    sets = {name: {"path": name, "kind": name} for name in ("words", "characters", "graphemes")}
    sets["english"] = {"path": "english.parquet", "role": "study", "language": "en"}
    (folder / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    return folder


def conducted(name, data, config=CONFIG):
    read = [ingest.read_set(str(data), each) for each in ingest.set_names(str(data), name)]
    snapshot = ingest.keep_snapshot(str(data), read, ingest.validate_sets(str(data), read, "quick", None, name), name)
    plan = studies.plan_study(name, snapshot, "quick", config)
    report = studies.conclude_study(plan, [studies.run_trial(plan, trial) for trial in studies.list_trials(plan)])
    assert f"The {name} study" in steps().file(report, REPORT).read_text()
    return steps().summary(report)["rows"]


@pytest.mark.workflow
def test_characters_registers_a_model_that_reads(data, tmp_path, cli):
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(CONFIG))
    ended = cli(
        "study", "characters", "--data", data, "--profile", "quick", "--config", tmp_path / "config.yaml", "--json"
    )
    assert ended.returncode == 0, ended.stderr
    findings = json.loads(ended.stdout)
    assert findings["study"] == "characters"
    assert [row["network"] for row in findings["rows"]] == [*NETWORKS, "committee"]
    assert not steps().store.entries("snapshots/"), "retraining must never start from a study's part of the data"
    word_image("ম", 99_999).save(tmp_path / "character.png")
    read = cli("read", tmp_path / "character.png", "--model", "characters@champion", "--level", "character")
    assert read.stdout == "ম\n"


def test_one_character_network_alone_is_measured_on_a_random_split_too(data):
    config = {"studies": {"characters": {"networks": ["compact"], "compact": SHORT, "random_split": 0.25}}}
    (row,) = conducted("characters", data, config)
    assert row["network"] == "compact"
    assert row["random_split"] in (0, 1 / 3, 2 / 3, 1)  # Three of the twelve training images.


def test_the_random_split_is_never_trained_on():
    split = Characters(list(range(100)), [], []).with_random_split(0.28)
    assert len(split.random) == 28
    assert sorted([*split.training, *split.random]) == list(range(100))


def test_a_study_reads_only_the_sets_that_it_can_use(data):
    assert ingest.set_names(str(data), "characters") == ["characters", "english"]  # The last names no kind.


@pytest.mark.parametrize(
    ("study", "name", "count"),
    [("zero-shot", "characters", 20), (None, "characters", 36), ("zero-shot", "words", 5 * len(WORDS))],
)
def test_only_a_study_reads_part_of_a_set_and_only_of_isolated_images(data, study, name, count):
    read = ingest.read_for_run(str(data), "quick", {"studies": {"most_isolated": 20}}, study, name)
    rows = pq.read_table(steps().file(read, ROWS)).to_pydict()
    assert len(rows["text"]) == count
    assert name == "words" or set(rows["split"]) == {"train", "validation", "test"}


def test_zero_shot(data):
    rows = conducted("zero-shot", data)
    assert [(row["signature"], row["kernel"]) for row in rows][2:] == [
        ("4S-Split", "linear"),
        ("4S-Split", "gaussian"),
        ("", ""),
        ("4S-Split", ""),
    ]
    assert rows[-1]["network"] == "AREN, tiny"


def test_aren_learns_to_tell_unseen_signatures_apart():
    """Each of six shapes is a bar of its own slant, and a word is some of them."""
    torch.manual_seed(0)
    rows, columns = torch.meshgrid(torch.arange(32.0), torch.arange(32.0), indexing="ij")
    angles = torch.arange(6) * torch.pi / 6
    bars = (
        ((rows - 16) * angles.cos()[:, None, None] + (columns - 16) * angles.sin()[:, None, None]).abs() < 1
    ).float()
    shapes = torch.tensor([[number >> bit & 1 for bit in range(6)] for number in range(1, 64)]).float()
    images, unseen = (shapes @ bars.flatten(1)).clamp(max=1).reshape(-1, 1, 32, 32), torch.arange(63) % 5 == 0
    network = Aren("tiny", shapes[~unseen] - 0.5).train()
    optimizer = torch.optim.Adam(network.parameters(), 0.003)
    for _ in range(120):
        optimizer.zero_grad()
        torch.nn.functional.nll_loss(network(images[~unseen])[0], torch.arange(50)).backward()
        optimizer.step()
    read = sum(network.eval().compatibilities(images[unseen], shapes[unseen] - 0.5)).argmax(1)
    assert (read == torch.arange(13)).sum() >= 7


def test_distillation(data):
    rows = conducted("distillation", data)
    assert [row["network"].partition(",")[0] for row in rows] == ["teacher", "student alone", *["student"] * 3]
    assert all(row["unseen_cer"] > 0 for row in rows)


def test_backbones_with_cross_validation(data):
    assert [(row["network"], row["folds"]) for row in conducted("backbones", data)] == [("yolov8n", 1), ("tiny", 2)]


def test_a_study_names_the_data_that_it_lacks(data):
    with pytest.raises(DataError, match="needs a set of the kind characters"):
        conducted("characters", data / "words")


@pytest.mark.parametrize(("backbone", "columns", "length"), [("vgg16", 1, 4096), ("compact_words", 4, 1024)])
def test_the_length_of_a_words_features(backbone, columns, length):
    images = [np.zeros((32, 96), np.uint8)] * 2
    assert column_features(make_backbone(backbone)[0].eval(), images, columns).shape == (2, length)


def test_a_short_word_leaves_the_first_parts_of_its_signature_empty():
    table = ShapeTable.parse(["ক,1,0", "ল,1,1"])
    assert table.signatures(["কল"], 1).tolist() == [[1, 0.5, 0.5, 0.5]]
    assert table.signatures(["কল"], 4).reshape(4, 4).tolist() == [[0] * 4, [0] * 4, [1, 0, 1, 0], [1, 1, 0, 1]]


@pytest.mark.parametrize("kernel", ["linear", "gaussian"])
def test_eszsl_recognizes_classes_whose_features_follow_from_their_signatures(kernel):
    rng = np.random.default_rng(0)
    signatures, labels = rng.random((60, 10)), np.arange(60).repeat(4)
    everything = Images(signatures[labels] @ rng.normal(size=(10, 30)) + rng.normal(0, 0.05, (240, 30)), labels)
    seen, unseen = everything.only(np.arange(50)), everything.only(np.arange(50, 60))
    true, shuffled = zero_shot_accuracies(seen, unseen, [signatures, rng.permutation(signatures)], kernel)
    assert true > 0.7
    assert shuffled < 0.4
