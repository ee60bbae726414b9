"""Strategies that are another strategy with a change."""

from collections.abc import Mapping
from typing import Any, ClassVar

import equinox as eqx

from .._core import (
    AbstractPlan,
    AbstractStrategy,
    Charges,
    Clock,
    InputError,
    Outlook,
    Path,
    Scalar,
)


class AbstractStrategyWrapper(AbstractStrategy):
    """Hands everything but `step` on to `rule`, which keeps its charges and portfolio."""

    rule: AbstractStrategy = eqx.field(kw_only=True)

    _writes_own_init: ClassVar[bool] = True

    def __check_init__(self) -> None:
        if not isinstance(self.rule, AbstractStrategy) or isinstance(self.rule, AbstractPlan):
            raise InputError(
                f"rule = {self.rule!r} is not valid: give a strategy such as ConstantMix(). A "
                "Member goes outermost."
            )

    def start(self, outlook: Outlook) -> Any:
        return self.rule.start(outlook)

    def check(self, outlook: Outlook) -> None:
        self.rule.check(outlook)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        return self.rule.measures(path)

    def _engine_charge(self, name: str) -> Any:
        return self.rule._engine_charge(name)

    @property
    def _engine_charges(self) -> Charges:
        return self.rule._engine_charges

    @property
    def aliases(self) -> Mapping[str, str]:
        return self.rule.aliases

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return self.rule.default_statistics

    @property
    def draws(self) -> int:
        return self.rule.draws

    @property
    def fixed_clock(self) -> Clock | None:
        return self.rule.fixed_clock

    @property
    def has_jumps(self) -> bool:
        return self.rule.has_jumps
