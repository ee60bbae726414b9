"""Labelled strategies across labelled markets, on the same shocks."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import jaxalm
from jaxalm import AbstractMarket, AbstractStrategy, InputError, Options, Result
from jaxalm._core import AbstractPlan, check_choice
from jaxalm._engine import (
    Design,
    Progress,
    available_measures,
    check_design,
    parse_statistic,
    read_statistics,
    settle,
)
from jaxalm.retirement import _AbstractIncome, _AbstractPayout

from .._report import Section, render_table, render_text, results_table

if TYPE_CHECKING:
    import pandas as pd

ONLY_MARKET = "Market"
_RUIN = "ruin_probability"
# An income for life has no account, though the engine measures one for every strategy.
_OF_AN_ACCOUNT = ("return", "wealth", "volatility", "drawdown", "recovery_months", "multiple")


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """The statistics of several strategies in several markets.

    Attributes:
        results: Each simulation, by the market's label and then the strategy's.
    """

    results: Mapping[str, Mapping[str, Result]]

    def in_market(self, label: str | None = None) -> Mapping[str, Result]:
        """Each strategy's result in one market, by default the first."""
        label = next(iter(self.results)) if label is None else label
        check_choice("market", label, self.results)
        return self.results[label]

    def of_strategy(self, label: str | None = None) -> Mapping[str, Result]:
        """One strategy's result in each market, by default the first one's."""
        label = next(iter(self.in_market())) if label is None else label
        check_choice("strategy", label, self.in_market())
        return {market: results[label] for market, results in self.results.items()}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the simulations, each with the strategies and markets that it is about."""
        about: dict[str, list[str]] = {}
        for market, results in self.results.items():
            place = f" in {market}" if len(self.results) > 1 else ""
            for strategy, result in results.items():
                for text in result.warnings:
                    about.setdefault(text, []).append(strategy + place)
        return tuple(f"{', '.join(names)}: {text}" for text, names in about.items())

    def to_pandas(self) -> "pd.DataFrame":
        """Columns `value` and `se`, by market, strategy and statistic."""
        import pandas as pd

        frames = {
            (market, strategy): result.to_pandas()[["value", "se"]]
            for market, results in self.results.items()
            for strategy, result in results.items()
        }
        return pd.concat(frames, names=["market", "strategy"])

    def __repr__(self) -> str:
        tables = {market: results_table("", x) for market, x in self.results.items()}
        sections = [Section(market, [x], in_terminal=True) for market, x in tables.items()]
        return render_text([], sections, warnings=self.warnings)

    def _repr_html_(self) -> str:
        tables = {market: results_table("", x) for market, x in self.results.items()}
        return render_table(tables, notes=self.warnings)


class Simulation(NamedTuple):
    """One cell of a comparison, checked and ready to run."""

    market_label: str
    strategy_label: str
    market: AbstractMarket
    strategy: AbstractStrategy
    statistics: list[str]
    options: Any

    def run(self, progress: Progress | None = None) -> Result:
        return jaxalm.simulate(
            self.market,
            self.strategy,
            statistics=self.statistics,
            progress=progress,
            **self.options,
        )


def compare(
    markets: AbstractMarket | Mapping[str, AbstractMarket],
    strategies: Mapping[str, AbstractStrategy],
    *,
    statistics: Iterable[str] | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Simulate every strategy in every market, over the same horizon and on the same shocks.

    Args:
        markets: One market, or several by label, which share one manager as in `Markets`.
        strategies: By label. Ways to save cannot be compared with ways to pay out.
        statistics: Each strategy reports those that it has, and its ruin probability if it can
            be ruined. By default, the usual ones of all the strategies.
        progress: Called with the share of the work that is done.
        options: See `Options`.
    """
    cells = plan(markets, strategies, statistics, options)
    done = itertools.count()

    def run(cell: Simulation) -> Result:
        before = next(done)
        return cell.run(progress and (lambda share: progress((before + share) / len(cells))))

    return gather(cells, run)


def gather(cells: Sequence[Simulation], run: Callable[[Simulation], Result]) -> Comparison:
    results: dict[str, dict[str, Result]] = {}
    for cell in cells:
        results.setdefault(cell.market_label, {})[cell.strategy_label] = run(cell)
    return Comparison(results)


def plan(
    markets: AbstractMarket | Mapping[str, AbstractMarket],
    strategies: Mapping[str, AbstractStrategy],
    statistics: Iterable[str] | None,
    options: Mapping[str, Any],
    also: Iterable[str] = (),
) -> list[Simulation]:
    """Every simulation of a comparison, or a refusal. `also` are added wherever they apply."""
    labelled = _labelled(markets)
    if not isinstance(strategies, Mapping) or not all(
        isinstance(x, str) for x in strategies or [0]
    ):
        raise InputError(
            f"strategies = {strategies!r} is not valid: give them by label, such as "
            '{"Collective": Collective(), "Mix": ConstantMix()}.'
        )
    first = Design(next(iter(labelled.values())), next(iter(strategies.values())))
    clock = settle(*first, options).method.clock
    _check_kinds(strategies)
    has_own_horizon = isinstance(first.strategy, _AbstractPayout | AbstractPlan)
    if not has_own_horizon and len(labelled) * len(strategies) > 1:
        options = {"years": clock.years, **options}
    asked = None if statistics is None else _as_list(statistics)
    cells: list[Simulation] = []
    for (place, market), (label, strategy) in itertools.product(
        labelled.items(), strategies.items()
    ):
        try:
            cells.append(_cell(place, label, Design(market, strategy), options, not cells))
        except InputError as error:
            if not cells:
                raise
            where = f" in {place!r}" if len(labelled) > 1 else ""
            raise InputError(f"{label!r} cannot be compared{where}: {error}") from None
    extra = [*also, *([_RUIN] if len(cells) > 1 else [])]
    return list(_with_statistics(cells, asked, extra))


def _as_list(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _labelled(markets: Any) -> Mapping[str, AbstractMarket]:
    if not isinstance(markets, Mapping):
        return {ONLY_MARKET: markets}
    return (
        markets
        if len(markets) == 1 or isinstance(markets, jaxalm.Markets)
        else jaxalm.Markets(markets)
    )


def _kind(strategy: AbstractStrategy) -> str:
    if isinstance(strategy, AbstractPlan):
        return "follows a member"
    return "pays out a capital" if isinstance(strategy, _AbstractPayout) else "saves premiums"


def _check_kinds(strategies: Mapping[str, AbstractStrategy]) -> None:
    (first, kind), *others = ((label, _kind(x)) for label, x in strategies.items())
    for label, other in others:
        if other != kind:
            raise InputError(
                f"{label!r} {other} and {first!r} {kind}, so no figure means the same for both. "
                "Compare ways to save with each other, and ways to pay out with each other."
            )


def _cell(place: str, label: str, design: Design, options: Any, is_first: bool) -> Simulation:
    """With the strategy's usual statistics."""
    method = settle(*design, options).method
    check_design(design, method)
    lacks_survival = "ruin" not in available_measures(design, method)
    if method.ruin_estimator == "survival" and lacks_survival and not is_first:
        options = {**options, "ruin_estimator": "count"}
    counted = settle(*design, {**options, "ruin_estimator": "count"}).method
    usual = [statistic.name for statistic in read_statistics(design, counted, None)]
    return Simulation(place, label, *design, usual, options)


def _with_statistics(
    cells: list[Simulation], asked: list[str] | None, extra: list[str]
) -> Iterator[Simulation]:
    wanted = [name for cell in cells for name in cell.statistics] if asked is None else asked
    found = [applicable_statistics(x.market, x.strategy, wanted, x.options) for x in cells]
    for position, (cell, names) in enumerate(zip(cells, found, strict=True)):
        design = Design(cell.market, cell.strategy)
        if position == 0 and asked is not None:
            # What no strategy has is left to the engine, which says what is valid.
            names = [x for x in asked if x in names or not any(x in other for other in found)]
        added = applicable_statistics(*design, extra, cell.options)
        names = list(dict.fromkeys([*(names or (cell.statistics if wanted else [])), *added]))
        read_statistics(design, settle(*design, cell.options).method, names if wanted else [])
        yield cell._replace(statistics=names)


def applicable_statistics(
    market: AbstractMarket,
    strategy: AbstractStrategy,
    names: Iterable[str],
    options: Mapping[str, Any],
) -> list[str]:
    """Those of the statistics that this strategy has: an individual account knows no ruin."""
    design = Design(market, strategy)
    measures = available_measures(design, settle(*design, options).method)
    kept = []
    for name in dict.fromkeys(names):
        try:
            measure = parse_statistic(name, measures, strategy.aliases).measure
        except InputError:
            continue
        if not (isinstance(strategy, _AbstractIncome) and measure.endswith(_OF_AN_ACCOUNT)):
            kept.append(name)
    return kept
