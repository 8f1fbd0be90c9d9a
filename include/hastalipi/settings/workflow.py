"""The settings of a whole run, and the profiles that give them."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from hastalipi.errors import SettingsError
from hastalipi.settings.gate import GateSettings
from hastalipi.settings.studies import StudySettings
from hastalipi.settings.training import (
    DetectorSettings,
    RecognizerSettings,
    Schedule,
    Section,
    SequenceSettings,
    Share,
    StudentSettings,
    WordReaderSettings,
)
from hastalipi.settings.yaml_files import read_yaml, validated

_PROFILES = Path(__file__).parent / "profiles"
PROFILES = ("quick", "cpu", "paper")

Part = Literal["sequence", "student", "detector", "recognizer", "words", "speller"]


class SynthesisSettings(Section):
    """The synthetic corpus that the detector is pretrained on."""

    words: int = Field(ge=50)
    common_words: PositiveInt = 250_000
    """How many of wordfreq's words join the vocabulary."""
    seed: NonNegativeInt = 0


class SpellerSettings(Section):
    """The speller's models of running text, and how careful the speller is."""

    vector_size: PositiveInt = 32
    window: PositiveInt = 2
    epochs: PositiveInt = 5
    least_count: PositiveInt = 5
    most_pairs: PositiveInt = 3_500_000
    """How many tokens of running text the bigram model learns from. A million add about 1.7 MB to a bundle."""
    most_spoiled: Share = 0.008
    """The share of rightly read validation words that the speller may change, for the fused and sequence engines."""


MOST_CYCLES = 4
"""The retrain DAG has tasks for so many cycles."""


class AveragingSettings(Section):
    """Training the line reader onward from a parent in several runs at once, and taking the mean of their weights."""

    seeds: PositiveInt = 1
    """The number of runs. Each follows the whole schedule with samples of its own, on a core or a worker of its own."""
    cycles: int = Field(1, ge=1, le=MOST_CYCLES)
    """How often the runs are averaged. Runs that stay apart for too long no longer have a useful mean."""
    most_passes: PositiveFloat | None = None
    """The most samples of a run for each real training word. It shortens the schedule where the data is small."""


class SelfTrainingSettings(Section):
    """Learning from untranscribed pages, whose labels are the parent's own readings."""

    least_confidence: Share = 0.5
    """A word that the parent reads with less confidence is left out."""
    most_pages: PositiveInt = 500
    """Of more pages than this, a run labels a sample, which `round` changes."""
    schedule: Schedule = Schedule(epochs=16, samples=14400, batch_size=96, learning_rate=0.0006, freeze_statistics=True)
    """Of each run, where there is too little labelled writing for a full training."""
    most_passes: PositiveFloat = 10
    """The most samples of a run for each word that was kept."""
    share: Share = 0.5
    """How much of the way from the parent's weights to the trained ones the result goes."""


class AdaptationSettings(Section):
    """Continuing from a model with few real words: the line reader is tuned, and the other networks are kept."""

    below_words: NonNegativeInt = 2000
    schedule: Schedule
    """Of each fold."""
    folds: int = Field(3, ge=2)
    share: Share = 0.8
    """How much of the way from the parent's weights to the tuned ones the result goes."""
    frozen_stages: NonNegativeInt = 2


class Retraining(Section):
    """Everything that decides what ingestion and retraining make."""

    name: str = Field("bangla", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")
    """The model's name in the registry."""
    warm_start: str = "auto"
    """A model to continue from. ``auto`` is the champion, or else ``starter``; ``none`` starts afresh."""
    keep: tuple[Part, ...] = ()
    """The parts that a full training leaves as its parent has them."""
    round: NonNegativeInt = 0
    """Raise it to train further on unchanged data."""
    warm_rate: Share = 0.2
    """Scales the learning rate of a network that continues from a parent, so that it does not undo the parent."""
    warm_length: Share = 1
    """Scales the samples of a line reader, student, recognizer or grapheme detector that continues from a parent."""
    most_rejected: Share = 0.05
    most_int8_cost: Share | None = 0.002
    """How much an 8-bit copy of a network may add to its engine's CER on validation words. With null, none is made."""
    synthesis: SynthesisSettings
    detector: DetectorSettings
    recognizer: RecognizerSettings
    sequence: SequenceSettings
    averaging: AveragingSettings = AveragingSettings()
    self_training: SelfTrainingSettings = SelfTrainingSettings()
    word_reader: WordReaderSettings = Field(WordReaderSettings(), exclude=True)
    student: StudentSettings
    word_detector: Schedule
    sheet_finder: Schedule = Schedule(epochs=12, samples=6400, batch_size=16, learning_rate=0.008)
    ink_finder: Schedule = Schedule(epochs=0, samples=1)
    """With no epochs, a model has none unless its parent has one."""
    adaptation: AdaptationSettings
    speller: SpellerSettings = SpellerSettings()
    gate: GateSettings = GateSettings()


class Settings(Retraining):
    """All that a profile holds."""

    studies: StudySettings


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict)}
    return base | changes | {key: _merged(base[key], changes[key]) for key in both}


def load_settings(profile: str, file: Path | None = None, changes: dict[str, Any] | None = None) -> Settings:
    """A profile, changed by a YAML file and then by a mapping. The other profiles are themselves changes to ``cpu``."""
    if profile not in PROFILES:
        raise SettingsError(f"There is no profile {profile!r}; choose {', '.join(PROFILES)}.")
    content = _merged(read_yaml(_PROFILES / "cpu.yaml"), read_yaml(_PROFILES / f"{profile}.yaml"))
    if file:
        validated(Settings, content := _merged(content, read_yaml(file)), file)
    return validated(Settings, _merged(content, changes or {}), "The config")
