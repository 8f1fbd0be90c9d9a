"""Opening a model and making its pipeline. Only this module knows that old bundles have classes of their own."""

from pathlib import Path

from hastalipi.compat.bundles import old_model, old_pipeline
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.pipeline import Pipeline


def load_model(folder: Path) -> Model:
    """The model in the folder of a bundle of any format."""
    return old_model(folder) or Model(folder)


def make_pipeline(model: Model, options: Options) -> Pipeline:
    """The pipeline that reads with a model under some options."""
    return old_pipeline(model, options) or Pipeline(model, options)
