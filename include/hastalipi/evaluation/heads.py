"""How well a classifier's heads do."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import precision_recall_fscore_support

from hastalipi.evaluation.examples import Example
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.ink import find_ink
from hastalipi.progress import tracked
from hastalipi.reading.reader import Reader
from hastalipi.reading.text.words import WordReader


def head_scores(heads: Sequence[str], truth: NDArray[np.int64], predicted: NDArray[np.int64]) -> dict[str, float]:
    """Accuracy and macro precision, recall and F1 of each head, and the share of images with exactly n heads right.

    The arrays have a row for each image and a column for each head. Macro figures are over the classes in `truth`.
    """
    right = truth == predicted
    scores = {"error": 1 - float(right.mean())}
    scores |= {f"{head}_accuracy": float(column.mean()) for head, column in zip(heads, right.T, strict=True)}
    for head, wanted, given in zip(heads, truth.T, predicted.T, strict=True):
        macro = precision_recall_fscore_support(
            wanted, given, labels=np.unique(wanted), average="macro", zero_division=0
        )
        scores |= {
            f"{head}_{name}": float(value) for name, value in zip(("precision", "recall", "f1"), macro, strict=False)
        }
    return scores | {
        f"{count}_heads_right": float((right.sum(axis=1) == count).mean()) for count in range(1, len(heads) + 1)
    }


def evaluate_classifier(reader: Reader, examples: Sequence[Example]) -> dict[str, float]:
    """`head_scores` of the network that a model reads single characters with."""
    network = WordReader(reader.folder).classifier()
    predicted, _ = network.classify(
        [find_ink(first_picture(each.content).gray()) for each in tracked(examples, "reading")]
    )
    return head_scores(
        list(network.card.classes), network.card.class_numbers([each.text for each in examples]), predicted
    )
