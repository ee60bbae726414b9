"""`[optimise]`: search, then set the optimum beside its rivals."""

from typing import Any, ClassVar

import numpy as np
import pydantic

from jaxalm import (
    AbstractReserveStrategy,
    BlackScholes,
    Collective,
    ConstantMix,
    InputError,
    Mixture,
    optimise,
)
from jaxalm._engine import Design, settle
from jaxalm.optimise import Optimum
from jaxalm.optimise import _check_levels as check_levels
from jaxalm.optimise import _check_trainable as check_trainable
from jaxalm.optimise._search import pose, prefer_survival, read_bounds

from ..._study import Run, Stage, simulated
from . import frontier as _frontier
from . import holdout as _holdout
from . import policy as _policy
from . import summary as _summary

OPTIMUM = "Optimum"
POINT_OPTIMUM = "Optimum for point estimates"
_REFERENCE = ("exposure_speed", "declaration_speed", "equity_share", "target_reserve_ratio")


class OptimiseStage(Stage):
    order: ClassVar[int] = 30
    needs_design: ClassVar[bool] = True

    maximise: str | None = None
    minimise: str | None = None
    risk_aversion: float | None = None
    vary: dict[str, Any]
    subject_to: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    worst_share: float | None = None
    starts: int | None = None
    steps: int | None = None
    tolerance: float | None = None
    frontier: dict[str, list[float]] | None = None
    neural: bool = False
    neural_steps: int | None = pydantic.Field(None, ge=1, le=100_000)
    point_estimates: bool = True

    def check(self, run: Run) -> None:
        aversion = self.risk_aversion
        if aversion is not None and run.options.setdefault("risk_aversion", aversion) != aversion:
            raise InputError("risk_aversion differs from that in [simulation]: give it once.")
        if self.frontier is not None:
            check_levels(self.frontier)
        if self.neural:
            check_trainable(run.strategy)
        # A fitted market is not there yet, but the strategy's bounds need not wait for it.
        design = Design(run.market or BlackScholes(), run.strategy)
        read_bounds(design, _dotted(self.vary))
        if run.market is not None:
            self._pose(run)

    def run(self, run: Run) -> None:
        problem = self._pose(run)
        optimum = self._search(run, run.market, "Searching")
        _summary.add_search(run, optimum)
        if optimum.status != "ok":
            run.fail(optimum.status, optimum.message)
            return
        point, keywords = None, self._keywords(run)
        if isinstance(run.market, Mixture) and self.point_estimates:
            certain = _without_uncertainty(run.market)
            point = self._search(run, certain, "Searching with point estimates")
        _add_usual_rivals(run)
        run.strategy, run.label, run.results[OPTIMUM] = optimum.strategy, OPTIMUM, optimum.result
        # From here on every design is judged as the optimum was.
        run.options["seed"] = optimum.seed
        if all(isinstance(x, AbstractReserveStrategy | ConstantMix) for x in run.rivals.values()):
            method = prefer_survival(problem.design, problem.settings).method
            run.options["ruin_estimator"] = method.ruin_estimator
        _summary.add_optimum(run, optimum, problem)
        names = list(optimum.result)
        rivals = {heading: simulated(run, heading, x, names) for heading, x in run.rivals.items()}
        _summary.add_rivals(run, optimum, rivals)
        if point is not None and point.status == "ok":
            run.rivals[POINT_OPTIMUM] = point.strategy
            really = simulated(run, POINT_OPTIMUM, point.strategy, names)
            _summary.add_point_estimates(run, point, really)
        if self.neural:
            _policy.add_policy(run, optimum, keywords, self.neural_steps)
        if self.frontier is not None:
            _frontier.add_frontier(run, optimum, self.frontier, keywords)
        if run.holdout is not None:
            _holdout.add_holdout(run)

    def _pose(self, run: Run) -> Any:
        design = Design(run.market, run.strategy)
        goals = (self.maximise, self.minimise, _dotted(self.vary), _dotted(self.subject_to, 1))
        return pose(design, settle(*design, run.options), *goals)

    def _keywords(self, run: Run) -> dict[str, Any]:
        given = {"maximise", "minimise", "worst_share", "starts", "steps", "tolerance"}
        return self.model_dump(include=given, exclude_none=True) | {
            "vary": _dotted(self.vary),
            "subject_to": _dotted(self.subject_to, 1),
            "statistics": run.statistics,
            "checkpoint": run.checkpoint,
            **run.options,
        }

    def _search(self, run: Run, market: Any, label: str) -> Optimum:
        keywords = self._keywords(run)
        if market is not run.market:
            keywords.pop("worst_share", None)
        with run.progress(label) as progress:
            return optimise.search(market, run.strategy, progress=progress, **keywords)


def _dotted(table: dict[str, Any], keep: int = 0) -> dict[str, Any]:
    """TOML reads `rule.equity_share = ...` as nested tables: join them, but for the last `keep`."""
    joined: dict[str, Any] = {}
    for name, value in table.items():
        if _depth(value) > keep:
            joined |= {f"{name}.{inner}": x for inner, x in _dotted(value, keep).items()}
        else:
            joined[name] = value
    return joined


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value.values())) if isinstance(value, dict) and value else 0


def _add_usual_rivals(run: Run) -> None:
    """Unless the study names its own: where the search began, and for Goecke's rule his own two."""
    if run.rivals:
        return
    start = run.strategy
    if not isinstance(start, Collective):
        run.rivals["As given"] = start
        return
    reference = {name: getattr(Collective(), name) for name in _REFERENCE}
    if not np.allclose(
        [getattr(start, name) for name in reference], [*reference.values()], atol=1e-5
    ):
        run.rivals["As given"] = start
    run.rivals["Goecke's rule"] = start.replace(**reference)
    run.rivals["Constant mix, 50 %"] = ConstantMix(equity_share=0.5)


def _without_uncertainty(market: Mixture) -> Mixture:
    """Every draw at the mean. As a mixture of the same shape, it reuses the compiled search."""
    return market.replace(
        draws={name: np.full_like(x, x.mean()) for name, x in market.draws.items()}
    )
