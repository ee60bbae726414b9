"""The keys of `[theorems]`."""

from typing import ClassVar

from pydantic import Field

from jaxalm import InputError
from jaxalm.participation import LognormalReturns

from ...._report import Report, listed
from ...._study import Job, Setting
from ..history import HistoryTable
from .compute import TheoremChecks, check_theorems
from .report import theorems_report


class Theorems(Job):
    """Every theorem for every utility, on lognormal, heavy-tailed and historical returns."""

    writes: ClassVar[tuple[str, ...]] = ("rule-of-thumb.csv",)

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
        return theorems_report(result, self.starts) | Report(assumptions=self._assumptions(result))

    def _assumptions(self, result: TheoremChecks) -> dict[str, str]:
        kinds = {"relative": self.crra, "absolute": self.cara}
        aversions = [
            f"{kind} risk aversion {listed([f'{x:g}' for x in values])}"
            for kind, values in kinds.items()
            if values
        ]
        return {
            "Fairness": f"Members are credited at least {100 * self.minimum_rate:g} % in every "
            "year, and on average what the assets earn.",
            "Returns": f"Lognormal, with a mean of {100 * self.mean:g} % and a standard deviation "
            f"of {100 * self.std:g} % a year; the same with heavy tails "
            f"({self.degrees_of_freedom:g} degrees of freedom); and the years of "
            f"{listed([str(series.source) for series in result.series])}.",
            "Attitudes to risk": f"Constant {'; constant '.join(aversions)}.",
        }
