"""The two kinds of table that a folder of `_jobs` gives: jobs, and markets or strategies."""

import enum
from typing import Any, ClassVar

from pydantic import ConfigDict

from .._report import Report
from .setting import Built, Handover, Setting
from .tables import Table


class Phase(enum.IntEnum):
    """When a job runs. The markets are built once the fits are done."""

    FIT = enum.auto()
    DESIGN = enum.auto()
    EXPLORE = enum.auto()
    # A job of this phase takes the place of the usual simulation.
    SIMULATE = enum.auto()
    ANALYSE = enum.auto()
    CHECK = enum.auto()


class Job(Table):
    """A top-level table that makes something happen. Subclasses give `run` and `report`.

    Attributes:
        needs_design: Refuse a study without a market and a strategy.
        writes: Patterns for the names of its files that do not begin with the table's name, so
            that a clash with an input is found before the work starts.
    """

    model_config = ConfigDict(frozen=True)

    phase: ClassVar[Phase] = Phase.ANALYSE
    needs_design: ClassVar[bool] = False
    writes: ClassVar[tuple[str, ...]] = ()

    def prepare(self, setting: Setting) -> Handover:
        """Change the strategies or options before any job checks or runs. No market is built."""
        return Handover()

    def check(self, setting: Setting) -> None:
        """Refuse bad input before any job runs. In a study with fits, no market is built."""

    def run(self, setting: Setting) -> Any:
        """Compute the job's result: a frozen dataclass, which a Python user gets as it is."""
        raise NotImplementedError

    def hand_on(self, result: Any, setting: Setting) -> Handover:
        """What later jobs work with."""
        return Handover()

    def report(self, result: Any, setting: Setting) -> Report:
        """The result in words, tables and charts. `setting` is the one that `run` was given."""
        raise NotImplementedError


class ModelTable(Table):
    """The table of a market or strategy that needs more than the fields of its class."""

    model_config = ConfigDict(frozen=True)

    def build(self, setting: Setting, where: str) -> Built:
        """The model. `where` is "market", "markets", "strategy" or "compare".

        A market sees the fits and the markets above it, and a rival sees the design.
        """
        raise NotImplementedError
