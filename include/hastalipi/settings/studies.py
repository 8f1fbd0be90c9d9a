"""The settings of the studies."""

from typing import Annotated, Literal, get_args

from pydantic import Field, PositiveFloat, PositiveInt

from hastalipi.settings.training import Backbone, Schedule, Section, SequenceSettings, Share

StudyName = Literal["characters", "zero-shot", "distillation", "backbones"]
CharacterNetwork = Literal["akhcrnet", "compact", "pretrained", "enlarged", "doubled"]
WordBackbone = Literal["tiny", "compact", "compact_words", "vgg16", "googlenet", "resnet101", "resnet152"]


class CharactersStudy(Section):
    """AKHCRNet beside the compact backbone."""

    networks: Annotated[tuple[CharacterNetwork, ...], Field(min_length=1)] = get_args(CharacterNetwork)
    random_split: Annotated[float, Field(ge=0, lt=1)] = 0
    """The share of the training images that is held out at random, for a figure of the paper's kind."""
    akhcrnet: Schedule
    compact: Schedule
    pretrained: Schedule
    """The compact backbone again, starting from the recognizer of ``starter``."""
    enlarged: Schedule
    """Like `pretrained`, on images of 64 pixels instead of 48."""
    doubled: Schedule
    """Like `pretrained`, on images of 96 pixels."""


class ZeroShotStudy(Section):
    """Words that were never seen, recognized by their signatures."""

    words: int = Field(250, ge=10)
    folds: int = Field(5, ge=1, le=5)
    """How many of the five folds are run."""
    backbones: Annotated[tuple[WordBackbone, ...], Field(min_length=1)]
    optimizers: Annotated[tuple[Literal["muon", "adam", "sgd"], ...], Field(min_length=1)]
    size: tuple[PositiveInt, PositiveInt]
    """The width and height of the CNN's input."""
    columns: PositiveInt
    """Into how many columns the CNN's last feature map is pooled."""
    schedule: Schedule
    learning_rates: dict[WordBackbone, PositiveFloat] = Field(default_factory=dict)
    """For the backbones that do not take the schedule's."""
    reader: SequenceSettings
    aren: WordBackbone | None = None
    """The backbone of AREN, which is trained by `schedule` with the first of `optimizers`."""


class DistillationStudy(Section):
    """A teacher and its students on a set with folds."""

    folds: Annotated[tuple[PositiveInt, ...], Field(min_length=1)]
    variety: Share
    """Scales augmentation. Words in the hand that is to be read need less than those that stand for all hands."""
    teacher: SequenceSettings
    student: SequenceSettings


class BackbonesStudy(Section):
    """Detectors and recognizers at an equal budget."""

    detectors: tuple[Literal["n", "s", "m", "l", "x"], ...]
    detector_schedule: Schedule
    recognizers: tuple[Backbone, ...]
    recognizer_schedule: Schedule
    folds: PositiveInt = 1
    """More than one cross-validates the recognizers on the training graphemes."""


class StudySettings(Section):
    """One section for each study."""

    most_isolated: PositiveInt | None = None
    """Ingestion for a study reads at most so many images of each set of graphemes or characters."""
    characters: CharactersStudy
    zero_shot: ZeroShotStudy
    distillation: DistillationStudy
    backbones: BackbonesStudy
