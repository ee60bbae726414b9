"""The keys of `[theorems]`."""

from pydantic import Field

from jaxalm import InputError
from jaxalm.participation import LognormalReturns

from ...._report import Report
from ...._study import Job, Setting
from ..history import HistoryTable
from .compute import TheoremChecks, check_theorems
from .report import theorems_report


class Theorems(Job):
    """Every theorem for every utility, on lognormal, heavy-tailed and historical returns."""

    minimum_rate: float = 0.04
    mean: float = 0.06
    std: float = 0.10
    degrees_of_freedom: float = 4
    history: HistoryTable = Field(default=HistoryTable(dataset="us-market", column="equity"))
    crra: list[float] = Field(default=[1, 3, 10], max_length=20)
    cara: list[float] = Field(default=[5], max_length=20)
    starts: int = 8
    seed: int = 0

    def check(self, setting: Setting) -> None:
        if not self.crra + self.cara or 0 in self.crra + self.cara:
            raise InputError(
                f"crra = {self.crra} and cara = {self.cara} are not valid: give at least one risk "
                "aversion, and not 0, at which all fair rules are equally good."
            )

    def run(self, setting: Setting) -> TheoremChecks:
        lognormal = LognormalReturns(mean=self.mean, std=self.std)
        history, series = self.history.yearly_returns(setting.base)
        grids = {
            "lognormal": lognormal.quadrature(),
            "heavy-tailed": lognormal.quadrature(degrees_of_freedom=self.degrees_of_freedom),
            "historical": history,
        }
        utilities = [("crra", x) for x in self.crra] + [("cara", x) for x in self.cara]
        with setting.progress("Searching payouts"):
            return check_theorems(
                grids, utilities, self.minimum_rate, [series], starts=self.starts, seed=self.seed
            )

    def report(self, result: TheoremChecks, setting: Setting) -> Report:
        return theorems_report(result, self.starts)
