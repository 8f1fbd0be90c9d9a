"""How each network is trained."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

Backbone = Literal[
    "tiny", "compact", "googlenet",
    "resnet18", "resnet34", "resnet50", "resnet101", "resnet152",
    "densenet121", "densenet161", "densenet169", "densenet201",
    "efficientnet_b0", "efficientnet_b1", "efficientnet_b2", "efficientnet_b3",
    "efficientnet_b4", "efficientnet_b5", "efficientnet_b6", "efficientnet_b7",
    "efficientnet_v2_s", "efficientnet_v2_m",
]  # fmt: skip
Share = Annotated[float, Field(ge=0, le=1)]


class Section(BaseModel):
    """A group of settings. An unknown key is an error, since it is most often a misspelt one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Schedule(Section):
    """One training. Data is drawn at random, so an epoch is a number of samples and not a pass over a set."""

    epochs: NonNegativeInt
    samples: PositiveInt
    """In each epoch."""
    batch_size: PositiveInt = 64
    optimizer: Literal["muon", "adam", "sgd"] = "muon"
    learning_rate: PositiveFloat = 0.004
    weight_decay: NonNegativeFloat = 0.05
    decay: Literal["linear", "plateau"] | Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = "linear"
    """How the rate falls: to nothing at the end, whenever validation stalls, or by a factor given for each epoch."""
    patience: PositiveInt | None = None
    """Stop after this many epochs without a better validation error."""
    average_weights: bool = True
    freeze_statistics: bool = False
    """Keep batch normalization as it is, so that a few hundred words of one hand do not reshape it."""
    settling: Share = 0
    """The last share of the epochs, in which batch normalization is kept as it is.

    Batches hold images of one width, so each has statistics of its own, which reading does not have.
    """
    seed: NonNegativeInt = 0

    @property
    def steps(self) -> int:
        """Batches in an epoch."""
        return max(self.samples // self.batch_size, 1)


class Mix(Section):
    """How often each kind of word is drawn, relative to the others."""

    real: NonNegativeFloat = 0.45
    spliced: NonNegativeFloat = 0.0
    stitched: NonNegativeFloat = 0.0
    composed: NonNegativeFloat = 0.42
    rendered: NonNegativeFloat = 0.11
    marks: NonNegativeFloat = 0.02
    """Struck-out words, Latin words and drawings."""


class LineMix(Section):
    """How often each kind of line is drawn, relative to the others. Most lines have two to five words."""

    words: NonNegativeFloat = 0.62
    """Single words, which `mix` divides further."""
    written: NonNegativeFloat = 0.065
    """Cut from real pages and lines."""
    pasted: NonNegativeFloat = 0.06
    """Real words, put back at their boxes."""
    shuffled: NonNegativeFloat = 0.035
    """One writer's words in any order."""
    stitched: NonNegativeFloat = 0.09
    composed: NonNegativeFloat = 0.04
    rendered: NonNegativeFloat = 0.008
    numbers: NonNegativeFloat = 0.06
    foreign: NonNegativeFloat = 0.02
    ghosts: NonNegativeFloat = 0.007
    """Show-through alone, whose label is empty."""
    printed: NonNegativeFloat = 0.0
    """Lines of print, with a font's own digits, marks and spaces."""
    arithmetic: NonNegativeFloat = 0.0
    """Sums and question numbers."""
    forms: NonNegativeFloat = 0.0
    """Digit boxes, rows of cells, printed labels with their values, and empty fields."""
    self_labelled: NonNegativeFloat = 0.15
    """Cut from untranscribed pages, if there are any, and labelled by the parent."""


class SequenceSettings(Section):
    """A CRNN that reads lines and words: the line reader, or the student."""

    architecture: Literal["tiny", "small", "compact", "report-teacher", "report-student"]
    height: Annotated[int, Field(ge=16, le=128, multiple_of=16)] = 32
    mix: Mix = Mix()
    lines: LineMix = LineMix()
    schedule: Schedule
    """A line counts as one sample for each three heights of its width, which is about a word."""


class WordReaderSettings(Section):
    """The settings of a second reader for cut-out words, which earlier releases trained. They are ignored."""

    mix: Mix = Mix()
    numbers: Share = 0.025
    foreign: Share = 0.025
    frozen_stages: NonNegativeInt = 2
    schedule: Schedule = Schedule(epochs=0, samples=1)

    @property
    def lines(self) -> LineMix:
        """The shares of words, numbers and foreign writing."""
        none = LineMix.model_validate(dict.fromkeys(LineMix.model_fields, 0))
        words = max(1 - self.numbers - self.foreign, 0)
        return none.model_copy(update={"words": words, "numbers": self.numbers, "foreign": self.foreign})


class Distillation(Section):
    """The weight of each way in which a student learns from its teacher, beside the label's own loss of weight 1."""

    response: NonNegativeFloat = 1.0
    """CTC against the teacher's reading."""
    feature: NonNegativeFloat = 1.0
    """Likeness to the teacher's features, frame by frame."""
    relation: NonNegativeFloat = 0.0
    """Likeness of the frames' similarities to each other."""


class StudentSettings(SequenceSettings):
    """The student. It sees its teacher's input, so it has its teacher's height."""

    losses: Distillation = Distillation()


class DetectorSettings(Section):
    """The grapheme detector."""

    size: Literal["n", "s", "m", "l", "x"] = "n"
    height: Annotated[int, Field(ge=32, le=640, multiple_of=32)] = 64
    pretraining: Schedule
    fine_tuning: Schedule


class RecognizerSettings(Section):
    """The grapheme recognizer."""

    backbones: Annotated[tuple[Backbone, ...], Field(min_length=1)]
    size: Annotated[int, Field(ge=32, le=256)] = 48
    pretraining: Schedule
    fine_tuning: Schedule
