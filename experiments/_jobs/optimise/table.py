"""The keys of `[optimise]`."""

from typing import Any, ClassVar, Literal

import pydantic

from jaxalm import BlackScholes, InputError
from jaxalm._core import check_choice
from jaxalm._engine import Design
from jaxalm.optimise import _check_levels as check_levels
from jaxalm.optimise import _untrained_policy as untrained_policy
from jaxalm.optimise._search import read_objective, read_space

from ..._report import Report
from ..._study import Handover, Job, Phase, Setting
from .compute import Extras, optimise_study, problem_of
from .report import optimisation_report
from .result import Optimisation

_FOR_SEARCH = {"maximise", "minimise", "across", "worst_share", "starts", "steps", "tolerance"}


class OptimiseTable(Job):
    """The keywords of `optimise.search`, and what to set beside its optimum.

    Attributes:
        alone: The label of one of several markets. The optimum for it alone becomes a rival.
        point_estimates: Also search at the posterior's mean; by default if there is one market.
        frontier: The levels of `optimise.frontier`.
        neural: Train a policy that starts from the optimum.
        neural_steps, neural_sees_horizon, neural_steer: As for `optimise.train_policy`.
    """

    phase: ClassVar[Phase] = Phase.DESIGN
    needs_design: ClassVar[bool] = True
    writes: ClassVar[tuple[str, ...]] = ("optimum*.csv", "frontier*.csv", "search*", "holdout.csv")

    maximise: str | dict[str, float] | None = None
    minimise: str | dict[str, float] | None = None
    risk_aversion: float | None = None
    vary: dict[str, Any]
    subject_to: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies defaults)
    across: Literal["mean", "worst"] | None = None
    worst_share: float | None = None
    starts: int | None = None
    steps: int | None = None
    tolerance: float | None = None
    alone: str | None = None
    point_estimates: bool | None = None
    frontier: dict[str, list[float]] | None = None
    neural: bool = False
    neural_steps: int | None = pydantic.Field(None, ge=1, le=100_000)
    neural_sees_horizon: bool | None = None
    neural_steer: dict[str, Any] | None = None

    @property
    def _steered(self) -> dict[str, Any] | None:
        return None if self.neural_steer is None else _dotted(self.neural_steer)

    def prepare(self, setting: Setting) -> Handover:
        if (aversion := self.risk_aversion) is None:
            return Handover()
        if setting.options.get("risk_aversion", aversion) != aversion:
            raise InputError("risk_aversion differs from that in [simulation]: give it once.")
        return Handover(options={"risk_aversion": aversion})

    def check(self, setting: Setting) -> None:
        keywords = self.keywords(setting)
        read_objective(self.maximise, self.minimise)
        if self.frontier is not None:
            check_levels(self.frontier)
        if self.neural:
            untrained_policy(setting.strategy, self._steered, self.neural_sees_horizon)
        if self.alone is not None:
            check_choice("alone", self.alone, setting.market_models)
            if len(setting.market_models) == 1:
                raise InputError(f"alone = {self.alone!r} needs several [[markets]].")
        if setting.market is not None:
            problem_of(setting, keywords)
        elif own := {k: x for k, x in keywords["vary"].items() if not _needs_market(k)}:
            # A fitted market is not there yet, but the strategy's bounds need not wait for it.
            read_space(Design(BlackScholes(), setting.strategy), own)

    def keywords(self, setting: Setting) -> dict[str, Any]:
        """For `optimise.search`, with the study's options."""
        return self.model_dump(include=_FOR_SEARCH, exclude_none=True) | {
            "vary": _dotted(self.vary),
            "subject_to": _dotted(self.subject_to, 1),
            "statistics": setting.statistics,
            "checkpoint": setting.checkpoint,
            **setting.options,
        }

    def run(self, setting: Setting) -> Optimisation:
        training = {
            "steps": self.neural_steps,
            "sees_horizon": self.neural_sees_horizon,
            "steer": self._steered,
        }
        extras = Extras(
            self.alone,
            len(setting.built_markets) == 1
            if self.point_estimates is None
            else self.point_estimates,
            self.frontier,
            {key: x for key, x in training.items() if x is not None} if self.neural else None,
        )
        return optimise_study(setting, self.keywords(setting), extras)

    def hand_on(self, result: Optimisation, setting: Setting) -> Handover:
        return result._handover

    def report(self, result: Optimisation, setting: Setting) -> Report:
        return optimisation_report(result, setting)


def _needs_market(name: str) -> bool:
    return name.startswith("market.") or "portfolio" in name.split(".")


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
