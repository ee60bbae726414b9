"""What a search returns."""

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxalm import Estimate, NumericalError, Result
from jaxalm._core import format_html, format_table, format_value
from jaxalm._engine import MarketResults

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class LimitStatus(NamedTuple):
    """How a limit stands at the optimum.

    Attributes:
        side: "max" or "min".
        estimate: The statistic on the paths that judge the design.
        shadow_price: The change in the best objective for each unit by which `bound` rises; 0 if
            the limit does not bind.
    """

    statistic: str
    side: str
    bound: float
    estimate: Estimate
    binds: bool
    shadow_price: float


@dataclasses.dataclass(frozen=True)
class Solution:
    """The part of an `Optimum` that exists only if the search succeeded."""

    strategy: Any
    parameters: dict[str, float]
    markets: MarketResults
    value: Estimate
    seed: int
    limits: tuple[LimitStatus, ...]
    limits_by_market: dict[str, tuple[LimitStatus, ...]]
    at_bounds: dict[str, str]
    flat_ranges: dict[str, tuple[float, float]]

    @property
    def result(self) -> Result:
        return next(iter(self.markets.values()))


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Optimum:
    """The best design, judged on paths that the search has not seen. It prints as a summary.

    Unless `status` is "ok" there is no design, and asking for one raises `NumericalError`.

    Attributes:
        status: "ok", "infeasible", "not_converged" or "not_finite".
        message: The outcome in words.
        objective: The name of what was maximised or minimised: a statistic, a sum written out,
            or "objective" for a function.
        tolerance: The difference in the objective below which designs count as equally good.
        starts: For each start, where it ended, whether it `keeps_limits`, and how far it is
            `behind` the best in the objective.
        starts_agree: Whether they all kept the limits and came within twice the tolerance, give
            or take sampling error.
        trace: Parameters and mini-batch statistics over `step` and `start`.
        warnings: What to know before trusting the design, in sentences.
        in_sample: Whether the history that tuned the design also judges it: a market is that
            history itself, or all of them resample it.
    """

    status: str
    message: str
    objective: str
    tolerance: float
    starts: "pd.DataFrame"
    starts_agree: bool
    trace: "xr.Dataset"
    warnings: tuple[str, ...] = ()
    in_sample: bool = False
    _solution: Solution | None

    @property
    def _found(self) -> Solution:
        if self._solution is None:
            raise NumericalError(f"There is no optimum ({self.status}). {self.message}")
        return self._solution

    @property
    def strategy(self) -> Any:
        """The strategy with the best parameters."""
        return self._found.strategy

    @property
    def parameters(self) -> dict[str, float]:
        """The best value of each varied parameter. A list's entries are `NAME.0` and so on."""
        return self._found.parameters

    @property
    def value(self) -> Estimate:
        """The objective, over all markets; with `worst_share`, on the worst draws.

        The error of an objective of several statistics or markets is an upper bound.
        """
        return self._found.value

    @property
    def result(self) -> Result:
        """The statistics in the first market."""
        return self._found.result

    @property
    def markets(self) -> MarketResults:
        """The statistics in each market, by label."""
        return self._found.markets

    @property
    def seed(self) -> int:
        """The seed with which `simulate` gives `result`, with the survival estimator for ruin.

        For a scenario set, `result` is that of the half that was kept from the search.
        """
        return self._found.seed

    @property
    def limits(self) -> tuple[LimitStatus, ...]:
        """Each limit's value in its tightest market, whether it binds, and its shadow price."""
        return self._found.limits

    @property
    def limits_by_market(self) -> dict[str, tuple[LimitStatus, ...]]:
        """The same in each market. A shadow price is that of moving the limit there alone."""
        return self._found.limits_by_market

    @property
    def at_bounds(self) -> dict[str, str]:
        """The parameters that ended on their "lower" or "upper" bound."""
        return self._found.at_bounds

    @property
    def flat_ranges(self) -> dict[str, tuple[float, float]]:
        """How far each parameter can move, the others adapting, and lose less than `tolerance`.

        Each end has been checked by simulation. Searches of more than twelve parameters have none.
        """
        return self._found.flat_ranges

    @property
    def _own_warnings(self) -> list[str]:
        """Without those of the results, which show them anyway."""
        shown = tuple(text for result in self.markets.values() for text in result.warnings)
        return [text for text in self.warnings if not text.endswith(shown)]

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each varied parameter: its value, flat range, and any bound it is on."""
        import pandas as pd

        ranges = pd.DataFrame(self.flat_ranges, index=["flat_from", "flat_to"]).T
        frame = pd.DataFrame({"value": self.parameters}).join(ranges)
        return frame.assign(at_bound=pd.Series(self.at_bounds, dtype=object)).rename_axis(
            "parameter"
        )

    def to_xarray(self) -> "xr.Dataset":
        """`to_pandas` along the dimension `parameter`."""
        return self.to_pandas().to_xarray()

    def __repr__(self) -> str:
        if self._solution is None:
            return "\n\n".join(self._notes)
        parameters = [format_table(*self._table)] * bool(self.flat_ranges)
        results = self.markets if len(self.markets) > 1 else self.result
        return "\n\n".join([*self._notes, *parameters, repr(results)])

    def _repr_html_(self) -> str:
        if self._solution is None:
            return format_html([], [], self._notes)
        results: Any = self.markets if len(self.markets) > 1 else self.result
        return format_html(*self._table, self._notes) + results._repr_html_()

    @property
    def _notes(self) -> list[str]:
        if self._solution is None:
            return [f"{self.status}: {self.message}", *self.warnings]
        return [self.message, *(text for text in self._own_warnings if text not in self.message)]

    @property
    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = {name: [name, format_value(name, x)] for name, x in self.parameters.items()}
        for name, ends in self.flat_ranges.items():
            rows[name].append(" to ".join(format_value(name, x) for x in ends))
        return ["parameter", "best", *["about as good"] * bool(self.flat_ranges)], [*rows.values()]
