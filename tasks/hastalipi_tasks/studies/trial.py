"""What the studies' steps have in common. A study is a module with `trials`, `run` and `conclude`."""

from functools import cached_property

from pydantic import BaseModel

from hastalipi.settings.studies import StudyName
from hastalipi.settings.workflow import Settings
from hastalipi.studies.findings import Figures, Findings, Row, averaged, cost
from hastalipi_tasks.materials import Materials

__all__ = ["Figures", "Findings", "Row", "Study", "averaged", "cost"]


class Study(BaseModel, frozen=True):
    """One run of one study."""

    name: StudyName
    snapshot: str
    settings: Settings

    @cached_property
    def materials(self) -> Materials:
        """The snapshot's sets."""
        return Materials(self.snapshot)
