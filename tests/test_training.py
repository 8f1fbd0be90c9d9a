import math
import signal
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import torch

from hastalipi.errors import TrainingError
from hastalipi.imaging.ink import trimmed
from hastalipi.imaging.prepare import for_reader, stacked
from hastalipi.models.backbones import make_backbone
from hastalipi.models.classifier import Classifier, Committee
from hastalipi.models.crnn_architectures import ARCHITECTURES
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.models.winograd import WinogradConv2d
from hastalipi.models.word_detector import WordDetector
from hastalipi.models.yolo import YoloDetector
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.reading.networks.network import Network
from hastalipi.script import Alphabet
from hastalipi.settings.training import Backbone, Distillation, Mix, Schedule
from hastalipi.store.steps import Checkpoint, Steps
from hastalipi.synthesis.augmentation import UNDISTORTED
from hastalipi.synthesis.sampling import drawn_from
from hastalipi.training.box_labelling import grapheme_crops
from hastalipi.training.classifier_objective import ClassifierObjective, grapheme_classes
from hastalipi.training.ctc_objective import SequenceObjective, ctc, packed, sequence_network, validation_scores
from hastalipi.training.detector_objective import DetectorObjective
from hastalipi.training.distillation_objective import DistillationObjective
from hastalipi.training.loop import train
from hastalipi.training.optimizers import learning_rate
from hastalipi.training.word_supply import WordSupply
from support.making import WORDS, renderer, word
from support.toys import Toy

CROPS = [crop for text in WORDS[:4] for crop in grapheme_crops(word(text))]
CLASSES = grapheme_classes((crop.text for crop in CROPS), {})


def schedule(epochs=4, steps=5, batch_size=8, **more):
    return Schedule(epochs=epochs, samples=steps * batch_size, batch_size=batch_size, **more)


def same_weights(first, second):
    return all(
        torch.equal(*pair) for pair in zip(first.state_dict().values(), second.state_dict().values(), strict=True)
    )


@pytest.mark.parametrize("optimizer", ["muon", "adam", "sgd"])
def test_an_interrupted_training_ends_exactly_like_an_unbroken_one(store, optimizer):
    whole, resumed, checkpoint = Toy(), Toy(), Checkpoint(store, "checkpoint")
    train("toy", whole, schedule(optimizer=optimizer))
    with pytest.raises(KeyboardInterrupt):
        train("toy", Toy(interrupt_at=13), schedule(optimizer=optimizer), checkpoint)
    train("toy", resumed, schedule(optimizer=optimizer), checkpoint)
    assert resumed.steps == 10
    assert same_weights(whole.network, resumed.network)


def test_a_plateau_halves_the_rate_and_then_waits():
    stalled = [learning_rate(schedule(decay="plateau", learning_rate=1), 0, [0.5] * epochs) for epochs in range(1, 17)]
    assert stalled == [1] * 6 + [0.5] * 9 + [0.25]
    assert learning_rate(schedule(decay="plateau", learning_rate=1), 0, [1 / epoch for epoch in range(1, 17)]) == 1


def test_kill_9_costs_one_epoch_at_most(store):
    script = (
        "from support.toys import *; from hastalipi.training.loop import *; from hastalipi.store import open_store;"
        "train('toy', Toy(kill_at=18), Schedule(epochs=4, samples=40, batch_size=8), Checkpoint(open_store(), 'c'))"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent).returncode == -signal.SIGKILL
    toy = Toy()
    assert len(train("toy", toy, schedule(), Checkpoint(store, "c")).epochs) == 5
    assert toy.steps == 5


def test_a_gradient_that_is_not_finite_costs_one_step_and_spoils_no_statistics(caplog):
    toy = Toy(nan_at=[13])
    history = train("toy", toy, schedule())
    assert (len(history.epochs), history.best, history.stopped) == (5, 4, None)
    assert "Skipped 1 of 5 steps" in caplog.text
    assert all(tensor.isfinite().all() for tensor in toy.network.state_dict().values())
    assert toy.network[1].num_batches_tracked == 19


@pytest.mark.parametrize("first", [1, 11])
def test_a_training_that_diverges_fails_and_is_not_cached_as_done(store, first):
    def work(space):
        return train("toy", Toy(nan_at=range(first, 99)), schedule(), space.checkpoint).model_dump()

    with pytest.raises(TrainingError, match=f"diverged in epoch {first // 5 + 1}.*learning_rate"):
        Steps(store).run("toy", 1, [], None, work)
    assert not list(store.entries("steps/"))


def test_the_parts_of_a_schedule_train_as_the_whole_does():
    plain = schedule(optimizer="sgd", average_weights=False, learning_rate=0.1)
    whole, parts = Toy(), Toy()
    train("toy", whole, plain)
    for epochs in (range(1, 3), range(3, 5)):
        assert len(train("toy", parts, plain, epochs=epochs).epochs) == 3
    assert parts.batches_seen == whole.batches_seen


def test_with_keep_last_validation_chooses_nothing():
    toy = Toy(errors=[0.1, 0.3, 0.5])
    assert train("toy", toy, schedule(epochs=2), keep_last=True).best == 2
    assert same_weights(toy.network, toy.validated[2])


def test_a_collapse_keeps_the_best_epoch_and_stops_early():
    toy = Toy(errors=[0.9, 0.3, 0.1, 1.0, 1.0, 1.0])
    history = train("toy", toy, schedule(epochs=9, patience=2))
    assert (history.best, len(history.epochs)) == (2, 5)
    assert same_weights(toy.network, toy.validated[2])
    assert not same_weights(toy.network, toy.validated[4])


@pytest.mark.parametrize(("errors", "warned"), [([0.2, 0.3, 0.25], True), ([0.2, 0.1, 0.25], False)])
def test_a_training_that_gains_nothing_says_so(errors, warned, caplog):
    toy = Toy(errors=errors)
    train("toy", toy, schedule(epochs=2))
    assert ("keeps the weights that it started from" in caplog.text) == warned
    assert same_weights(toy.network, toy.validated[0]) == warned


def test_a_label_too_long_for_its_image_gives_no_nan():
    logits = torch.randn(2, 3, 5, requires_grad=True)
    loss = ctc(logits, *packed([[1, 2], [1, 2, 3, 4, 1, 2]]))
    loss.backward()
    assert 0 < loss.item() < math.inf
    assert logits.grad.isfinite().all()


@pytest.mark.parametrize("texts", [WORDS[:3], ["and", "the", "fort"]], ids=["Bangla", "Latin"])
def test_a_sequence_reader_learns_any_script_and_a_student_learns_from_it(texts):
    words = [word(text) for text in texts]
    supply = WordSupply(words, None, Mix())
    alphabet = supply.alphabet(Alphabet())
    torch.manual_seed(0)
    teacher, student = (ARCHITECTURES[name](len(alphabet)) for name in ("tiny", "tiny"))
    short = schedule(1, 200, learning_rate=0.02)
    assert train("teacher", SequenceObjective(teacher, alphabet, 32, supply, words), short).kept.error < 0.4
    taught = DistillationObjective(student, teacher, Distillation(relation=1), alphabet, 32, supply, words)
    assert train("student", taught, short).kept.error < 0.4


@pytest.mark.parametrize("blur", [False, True])
def test_training_shows_a_reader_some_images_exactly_as_reading_does(blur):
    sample = word(WORDS[0], strength=0)
    supply = WordSupply([sample], None, Mix())
    alphabet = supply.alphabet(Alphabet())
    objective = SequenceObjective(ARCHITECTURES["tiny"](len(alphabet)), alphabet, 32, supply, [sample], blur)
    batches = islice(objective.batches(16, np.random.default_rng(0)), 20)
    images = [image[0].numpy() for batch in batches for image in batch["images"]]
    read = stacked([for_reader(trimmed(supply.real[0].ink), 32, blur).pixels])[0, 0]
    same = [np.array_equal(image[:, : read.shape[1]], read) for image in images]
    assert UNDISTORTED / 2 < np.mean(same) < 2 * UNDISTORTED


def test_validation_weighs_a_small_set_as_much_as_a_large_one(starter):
    card = read_card(starter.folder / "sequence.onnx")
    network, right = sequence_network(card, starter.folder / "sequence.onnx").eval(), word("আমার", strength=0)
    with torch.no_grad():
        scores = validation_scores(network, card, {"large": [right] * 9, "small": [replace(right, text="ঝঠঢঙ")]})
    assert scores == {"cer": 0.5, "word_accuracy": 0.9, "cer/large": 0, "cer/small": 1}


def test_the_detector_learns_a_few_words():
    words = [renderer().render(text, np.random.default_rng(0)) for text in WORDS[:3]]
    torch.manual_seed(0)
    history = train(
        "detector",
        DetectorObjective(YoloDetector("n"), 32, drawn_from(words), words, 0),
        schedule(1, 90, 4, optimizer="adam", learning_rate=0.002),
    )
    assert history.kept.metrics["recall"] > 0.6 > history.epochs[0].metrics["recall"]


def test_the_recognizer_learns_a_few_graphemes():
    card = NetworkCard(architecture="tiny", size=32, classes=CLASSES)
    torch.manual_seed(0)
    objective = ClassifierObjective(Classifier("tiny", CLASSES), card, drawn_from(CROPS), CROPS, 0.3)
    assert train("recognizer", objective, schedule(1, 80, 16, learning_rate=0.02)).kept.metrics["3_heads_right"] == 1


@pytest.mark.parametrize("backbone", get_args(Backbone))
def test_every_backbone_builds_and_gives_three_heads(backbone):
    with torch.device("meta"):
        outputs = Classifier(backbone, CLASSES)(torch.zeros(2, 1, 64, 64))
    assert [tuple(head.shape) for head in outputs] == [(2, len(names)) for names in CLASSES.values()]


@pytest.mark.parametrize("backbone", ["resnet18", "googlenet", "densenet121", "efficientnet_b0", "efficientnet_v2_s"])
def test_one_of_each_family_takes_a_training_step(backbone):
    card = NetworkCard(architecture=backbone, size=32, classes=CLASSES)
    history = train(
        backbone,
        ClassifierObjective(Classifier(backbone, CLASSES), card, drawn_from(CROPS), CROPS[:2], 0),
        schedule(1, 1, 4, optimizer="adam"),
    )
    assert 0 < history.epochs[1].loss < math.inf


NETWORKS = {
    "sequence": lambda: ARCHITECTURES["compact"](20),
    "report teacher": lambda: ARCHITECTURES["report-teacher"](20),
    "report student": lambda: ARCHITECTURES["report-student"](20),
    "detector": lambda: YoloDetector("n"),
    "recognizer": lambda: Classifier("compact", CLASSES),
    "efficientnet": lambda: Classifier("efficientnet_b0", CLASSES),
    "words": WordDetector,
}


@pytest.mark.parametrize("name", NETWORKS)
def test_onnx_agrees_with_torch_and_gives_its_weights_back(tmp_path, name):
    images = list(np.random.default_rng(0).integers(0, 256, (3, 64, 96), np.uint8))
    batch, network, fresh = torch.from_numpy(stacked(images)), NETWORKS[name](), NETWORKS[name]().eval()
    with torch.no_grad():
        network.train()(batch)  # Gives batch normalization statistics of its own.
        card = NetworkCard(architecture=name, size=64)
        save_network(network, card, tmp_path / "network.onnx")
        load_weights(fresh, tmp_path / "network.onnx")
        exported = zip(*Network(tmp_path / "network.onnx")(images), strict=True)
        for wanted, reloaded, given in zip(network(batch), fresh(batch), exported, strict=True):
            np.testing.assert_allclose(np.stack(given), wanted, rtol=5e-3, atol=5e-3)
            np.testing.assert_allclose(np.stack(given), reloaded, rtol=1e-4, atol=1e-4)
    assert read_card(tmp_path / "network.onnx") == card


def test_an_exported_committee_gives_the_mean_of_its_members_probabilities(tmp_path):
    classes, sides = {"character": tuple("কখগ")}, (32, 16)
    torch.manual_seed(0)
    members = [Classifier("tiny", classes).eval() for _ in sides]
    for member in members:
        torch.nn.init.normal_(member.heads[0].bias)
    card = NetworkCard(architecture="committee", size=32, classes=classes)
    save_network(Committee(list(zip(members, sides, strict=True))), card, tmp_path / "committee.onnx")
    given = Network(tmp_path / "committee.onnx")([np.full((32, 32), 255, np.uint8)] * 2)
    with torch.no_grad():
        own = [member(torch.ones(2, 1, side, side))[0].exp() for member, side in zip(members, sides, strict=True)]
    np.testing.assert_allclose(np.exp([heads[0] for heads in given]), sum(own) / 2, atol=1e-3)


def test_a_grown_head_reads_as_before(tmp_path):
    old, grown = ARCHITECTURES["tiny"](10), ARCHITECTURES["tiny"](14).eval()
    save_network(old, NetworkCard(architecture="tiny", size=32), tmp_path / "old.onnx")
    load_weights(grown, tmp_path / "old.onnx")
    images = torch.rand(2, 1, 32, 64)
    torch.testing.assert_close(grown.frames(images).logits[..., :10], old.frames(images).logits, atol=2e-3, rtol=0)
    assert grown(images)[0].argmax(-1).max() < 10


def test_an_efficientnet_starts_without_exploding_gradients():
    torch.manual_seed(0)
    network = make_backbone("efficientnet_b0")[0]
    network(torch.rand(8, 1, 48, 48))[:, 0].square().sum().backward()
    kernels = [each.weight for each in network.modules() if isinstance(each, torch.nn.Conv2d)]
    assert max(float(each.grad.norm() / each.detach().norm()) for each in kernels) < 20


@pytest.mark.parametrize("kernel", [3, 5])
@pytest.mark.parametrize("size", [(4, 4), (16, 8), (6, 8)])
def test_winograds_convolution_has_the_outputs_and_gradients_of_the_plain_one(kernel, size):
    torch.manual_seed(0)
    layer, images = WinogradConv2d(5, 7, kernel), torch.randn(3, 5, *size, requires_grad=True)
    fast, plain = layer(images), torch.nn.Conv2d.forward(layer, images)
    torch.testing.assert_close(fast, plain, atol=1e-4, rtol=0)
    gradients = [torch.autograd.grad(each.square().sum(), [images, *layer.parameters()]) for each in (fast, plain)]
    torch.testing.assert_close(*gradients, atol=2e-3, rtol=1e-4)
