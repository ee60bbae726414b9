"""What the check found."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from jaxalm import Result

from ...._report import DataTable, Number, Section, listed, render_table, render_text
from ...._study import Comparison
from ..limits import Breach, Limit, breaches

if TYPE_CHECKING:
    import pandas as pd

MODEL, WINDOWS, RUIN = "Model", "Real windows", "ruin_probability"
# Without a limit, ruin on the data is worth a warning from this far above the model's.
_FACTOR, _MARGIN = 2, 0.01


@dataclasses.dataclass(frozen=True, repr=False)
class HistoryCheck:
    """A design in its model and on that model's data. It prints as a table.

    `check["Single months"]["ruin_probability"].value` is one figure.

    Attributes:
        comparison: The design and any rivals in "Model", in the two resamplings, and in "Real
            windows" if the history is as long as the horizon. Those windows overlap, so their
            figures have no standard error.
        limits: Each with its `statistic`, `side` and `bound`.
        windows, years: How many real windows there are, and how long each is.
    """

    comparison: Comparison
    limits: tuple[Limit, ...]
    windows: int
    years: float

    @property
    def results(self) -> Mapping[str, Result]:
        """The design's, by the market's label."""
        return self.comparison.of_strategy()

    @property
    def on_data(self) -> Mapping[str, Result]:
        """`results` without the model's."""
        return {market: result for market, result in self.results.items() if market != MODEL}

    def __getitem__(self, market: str) -> Result:
        if market not in self.results:
            raise KeyError(f"market {market!r} is not known. Valid: {', '.join(self.results)}.")
        return self.results[market]

    @property
    def broken(self) -> tuple[Breach, ...]:
        """Each `limit` that the data break, with the `market` and the `estimate` there.

        In a resampling that takes more than two standard errors.
        """
        return tuple(breaches(self.limits, self.on_data))

    @property
    def understates_ruin(self) -> bool:
        """Whether the data ruin it over twice as often as the model does, and by over 1 point."""
        if not all(RUIN in result for result in self.results.values()):
            return False
        modelled = float(self.results[MODEL][RUIN].value)
        limit = Limit(RUIN, "max", max(_FACTOR * modelled, modelled + _MARGIN))
        return any(breaches((limit,), self.on_data))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each broken limit, or for ruin that the model understates."""
        return tuple(self._warnings())

    def _warnings(self) -> Iterator[str]:
        for limit, found in itertools.groupby(self.broken, key=lambda breach: breach.limit):
            figures = self._in_words(limit.statistic, [breach.market for breach in found])
            yield f"The fitted data break the limit of a {limit}: it is {figures}."
        if self.understates_ruin and all(x.limit.statistic != RUIN for x in self.broken):
            figures = self._in_words(RUIN, list(self.on_data))
            yield f"The model understates the ruin probability. On the fitted data it is {figures}."

    def _in_words(self, statistic: str, markets: list[str]) -> str:
        """Such as `22.10 % in single months, against 0.48 % in the model`."""

        def figure(market: str) -> str:
            return f"{Number.of(statistic, self[market][statistic].value)} in {self._place(market)}"

        return f"{listed([figure(market) for market in markets])}, against {figure(MODEL)}"

    def _place(self, market: str) -> str:
        named = {MODEL: "the model", WINDOWS: f"the real {self.years:.4g}-year windows"}
        return named.get(market, market[0].lower() + market[1:])

    def to_pandas(self) -> "pd.DataFrame":
        """Columns `value` and `se`, by market, strategy and statistic."""
        return self.comparison.to_pandas()

    def __repr__(self) -> str:
        table = Section("On the fitted data", [DataTable.of_results("", self.results)], True)
        return render_text([], [table], warnings=self.warnings)

    def _repr_html_(self) -> str:
        tables = {"On the fitted data": DataTable.of_results("", self.results)}
        return render_table(tables, notes=self.warnings)
