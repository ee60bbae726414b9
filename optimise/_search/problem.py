"""What is searched for: an objective, parameters within bounds, and limits in every market."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import numpy as np

from jaxalm import AbstractMarket, AbstractStrategy, Bootstrap
from jaxalm._core import InputError, check_choice, rewrapped, unwrapped
from jaxalm._engine import (
    Design,
    Settings,
    Statistic,
    as_markets,
    check_design,
    naming_market,
    on_one_clock,
    running,
    settle,
)

from .limits import Limit, Limits, prefer_survival, read_limits, usable_statistic
from .objective import Goal, Objective, read_objective
from .space import Bounds, Space, read_space

ONLY_MARKET = "Market"
# Beyond so many coordinates, nothing is done for each of them in turn.
MOST_NARROW = 12
_MOST_THREADS = 4

_T = TypeVar("_T")


@dataclasses.dataclass(frozen=True)
class Case:
    """One market of a problem. A scenario set is split, and any other market is both parts.

    Attributes:
        market, settings: What a design is tuned on.
        judge, judge_settings: What it is judged on.
        statistics: The objective's, then each limit's.
        bad_draws: The market in which the objective is measured, if not in `market`.
    """

    label: str
    weight: float
    market: AbstractMarket
    settings: Settings
    judge: AbstractMarket
    judge_settings: Settings
    statistics: tuple[Statistic, ...]
    bad_draws: AbstractMarket | None = None

    @property
    def is_set(self) -> bool:
        """Whether it is a finite set of paths, of which the search sees only a part."""
        return self.judge is not self.market

    @property
    def is_one_history(self) -> bool:
        return self.settings.paths == 1 and not self.is_set

    @property
    def is_resampled(self) -> bool:
        return isinstance(unwrapped(self.market), Bootstrap)


@dataclasses.dataclass(frozen=True)
class Problem:
    """A checked problem. The search sees the parameters as a position in a unit cube.

    Attributes:
        start: The position of the strategy as given.
        across: Whether the markets' "mean" objective counts, or their "worst".
    """

    strategy: AbstractStrategy
    cases: tuple[Case, ...]
    space: Space
    start: np.ndarray
    objective: Objective
    limits: tuple[Limit, ...]
    across: str

    @property
    def settings(self) -> Settings:
        """The first market's, whose clock, seed and precision all share."""
        return self.cases[0].settings

    @property
    def weights(self) -> np.ndarray:
        return np.array([case.weight for case in self.cases])

    @property
    def is_wide(self) -> bool:
        return self.space.size > MOST_NARROW

    @property
    def in_sample(self) -> bool:
        """Whether a history judges a design that was tuned on it, as it was or resampled alone."""
        cases = self.cases
        return any(x.is_one_history for x in cases) or all(x.is_resampled for x in cases)

    def design_at(self, position: np.ndarray, market: AbstractMarket) -> Design:
        return Design(market, self.strategy).replace(self.space(position))

    def naming(self, case: Case) -> contextlib.AbstractContextManager[None]:
        """Say in which market an error arose, if there are several."""
        return naming_market(case.label) if len(self.cases) > 1 else contextlib.nullcontext()

    def in_each_market(self, work: Callable[[int], _T]) -> list[_T]:
        """`work(index)` for each case. Threads let one market compile while another does."""
        # JAX keeps the precision for each thread.
        is_double = jax.config.jax_enable_x64  # type: ignore[attr-defined]

        def named(index: int) -> _T:
            with jax.enable_x64(is_double), self.naming(self.cases[index]):
                return work(index)

        # Several processes must all start their calls in the same order.
        threads = min(len(self.cases), jax.local_device_count(), _MOST_THREADS)
        if threads == 1 or jax.process_count() > 1:
            return [*map(named, range(len(self.cases)))]
        with ThreadPoolExecutor(threads) as pool:
            return [*pool.map(named, range(len(self.cases)))]

    def over_markets(self, objectives: np.ndarray) -> np.ndarray:
        """The weights with which the markets, on the last axis, make up the objective."""
        if self.across == "mean":
            return np.broadcast_to(self.weights, objectives.shape)
        scores = np.where(self.weights > 0, self.objective.sense * objectives, np.inf)
        return np.eye(len(self.cases))[scores.argmin(axis=-1)]


def pose(
    market: AbstractMarket | Mapping[str, AbstractMarket],
    strategy: AbstractStrategy,
    options: Mapping[str, Any],
    *,
    maximise: Goal | None = None,
    minimise: Goal | None = None,
    vary: Bounds,
    subject_to: Limits | None = None,
    across: str = "mean",
) -> Problem:
    """Check a problem as the user states it."""
    check_choice("across", across, ("mean", "worst"))
    markets: Any = {ONLY_MARKET: market}
    weights = {ONLY_MARKET: 1.0}
    if isinstance(market, Mapping):
        markets = as_markets(market)
        weights, options = markets.weights, on_one_clock(markets, strategy, options)
    first = next(iter(markets.values()))
    settings = settle(first, strategy, options)
    with running(settings):
        objective = read_objective(maximise, minimise)
        space, start = read_space(Design(first, strategy), vary)
        # A parameter that is not set yet may bring measures with it.
        design = Design(first, strategy).replace(space(start))
        settings = prefer_survival(design, settings)
        limits = read_limits(design, settings, {} if subject_to is None else subject_to)
        problem = Problem(design.strategy, (), space, start, objective, limits, across)
        cases = []
        for label, each in markets.items():
            with naming_market(label) if len(markets) > 1 else contextlib.nullcontext():
                cases.append(_case(problem, label, weights[label], each, options))
    return dataclasses.replace(problem, cases=tuple(cases))


def _case(
    problem: Problem, label: str, weight: float, market: AbstractMarket, options: Mapping[str, Any]
) -> Case:
    design = problem.design_at(problem.start, market)
    settings = prefer_survival(design, settle(*design, options))
    _check_bounds(problem.space, design, settings)
    names = [*problem.objective.names, *(limit.name for limit in problem.limits)]
    statistics = tuple(usable_statistic(design, settings, name) for name in names)
    if (market._stored_paths or 0) < 2 * market._stored_unit:
        return Case(label, weight, market, settings, market, settings, statistics)
    paths: Any = unwrapped(market)
    parts: list[Any] = []
    for part in paths._cut(settings.method.clock.steps)._split(seed=settings.seed):
        size = min(settings.paths, part._stored_paths)
        parts += [rewrapped(market, part), dataclasses.replace(settings, paths=size)]
    return Case(label, weight, *parts, statistics=statistics)  # type: ignore[misc]


def _check_bounds(space: Space, design: Design, settings: Settings) -> None:
    weights = {name for part in space.parts if part.are_weights for name in part.names}
    for ends in map(space.named, (space.low, space.high)):
        for name, end in ends.items():
            try:
                if name not in weights:
                    check_design(design.replace({name: end}), settings.method)
            except InputError as error:
                raise InputError(f"vary.{name} reaches too far: {error}") from None
