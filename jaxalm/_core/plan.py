"""A savings rule run on a member's own payments, and what follows it on the same market path."""

import abc
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

from jax import Array

from .cash_flows import Contributions
from .clock import Clock
from .errors import InputError
from .market import Returns
from .strategy import AbstractStrategy, Outcome, Outlook, Path


class Legs(NamedTuple):
    """Further runs on a finished first leg's market path.

    Attributes:
        follow: Runs a rule through the rest of it, as if from a single premium.
        rerun: Runs the first leg of another plan from the outset. It must not be longer.
        years_left: The length of that rest.
    """

    follow: Callable[[AbstractStrategy], Path]
    rerun: Callable[["AbstractPlan"], Path]
    years_left: int


class AbstractPlan(AbstractStrategy):
    """A strategy in two legs. The engine steps `strategy` through the first.

    `check` is given the first leg's opening outlook, and `measures` the first leg's path, with
    `Legs` as its `_sequel`. The `draws` are the saving rule's.
    """

    strategy: AbstractStrategy

    # The rules within take the charges, so a plan is given no such fields.
    _writes_own_init: ClassVar[bool] = True

    @abc.abstractmethod
    def _whole_clock(self, steps_per_year: int, asked: int | None, most: int) -> Clock:
        """Of both legs, given the steps that the user asked for and the most that there are."""

    @abc.abstractmethod
    def _saving_clock(self, clock: Clock) -> Clock:
        """The first leg of `clock`. It must not depend on a parameter."""

    @abc.abstractmethod
    def _contributions(self, clock: Clock) -> Contributions:
        """For each step of the first leg."""

    def _series(self, path: Path, series: dict[str, Array], clock: Clock) -> Mapping[str, Array]:
        """What `trajectories` shows over the whole `clock`, from the first leg's `series`."""
        return series

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        raise InputError(
            f"{type(self).__name__} cannot run within another strategy: put it outermost."
        )


def saving_rule(strategy: AbstractStrategy) -> AbstractStrategy:
    """The strategy that takes the steps up to maturity."""
    return strategy.strategy if isinstance(strategy, AbstractPlan) else strategy
