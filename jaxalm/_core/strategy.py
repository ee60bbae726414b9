"""The strategy protocol: what a rule may see, and what it reports for each step."""

import abc
import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from .cash_flows import Charges, Contributions, Payment
from .clock import Clock
from .ledger import Ledger
from .market import AbstractMarket, Assumptions, Returns
from .parameters import AbstractModel, Scalar, parameter, shares

DEFAULT_RISK_AVERSION = 3.0
CHARGES = {"premium_charge": 0.5, "account_charge": 0.2, "fund_charge": 0.2}


class Outlook(eqx.Module):
    """What is known at the start of a step.

    Attributes:
        step: Its number, from 0.
        clock: The time grid.
        plan: "single" for one premium at the outset, "savings" for one before every step: equal
            ones, or a member's contributions.
        safe_rate: The force of interest for this step.
        assumptions: Volatility and Sharpe ratio of equities, as far as the manager knows them.
        draws: The path's own standard normal numbers, as many as the strategy's `draws`.
    """

    step: Array
    clock: Clock = eqx.field(static=True)
    plan: str = eqx.field(static=True)
    safe_rate: Scalar
    assumptions: Assumptions
    draws: Array
    _market: AbstractMarket
    _state: Array
    _payment: Payment
    _charges: Charges
    _contributions: Contributions | None
    _years_before: float = eqx.field(static=True)

    @property
    def time(self) -> Array:
        """Years since the outset."""
        return self.step * self.clock.step_length

    @property
    def years_left(self) -> Array:
        return (self.clock.steps - self.step) * self.clock.step_length

    @property
    def premium(self) -> Array:
        """What is invested now, after the premium charge, as a share of all premiums."""
        return self._payment.after(self._charges.premium)

    @property
    def premiums_paid(self) -> Array:
        """The share of all premiums paid so far, before charges, this step's included.

        For a member, "all" is the capital and the contributions at the prices of the outset.
        """
        return jnp.asarray(self._payment.paid)

    def bond_price(self, term: Scalar) -> Array:
        """Today's price of 1 due in `term` years, with the account charge until then."""
        price = self._market.bond_price(self._state, self._years_before + self.time, term)
        charge = self._charges.assets
        return price if charge is None else price * jnp.exp(charge * term)

    def expected_inflation(self, term: Scalar) -> Array:
        """Log of the factor by which prices are expected to rise within `term` years."""
        return self._market.expected_inflation(self._state, self._years_before + self.time, term)


class Outcome(eqx.Module):
    """What a strategy did in a step.

    Attributes:
        growth: Log return credited to the saver, after charges.
        equity_share: The share of assets in equities during the step.
        log_reserve: ln(assets / accounts) at its end, for a strategy with a reserve.
        declaration: The force of interest declared for it, if any.
        extras: Further numbers by name, for the strategy's own measures and for trajectories.
    """

    growth: Scalar
    equity_share: Scalar
    log_reserve: Scalar | None = None
    declaration: Scalar | None = None
    extras: Mapping[str, Scalar] = eqx.field(default_factory=dict)


class Path(eqx.Module):
    """One finished path, from which measures are taken.

    Attributes:
        outcomes: The `Outcome` of every step, as arrays over steps.
        final_state: The strategy's state after the last step.
        premiums: What was paid in at the start of each step.
        inflation: Each step's change in the log price index, if the market has one.
        risk_aversion: The run's, for measures of utility.
    """

    outcomes: Outcome
    final_state: Any
    premiums: Array
    inflation: Array | None
    clock: Clock = eqx.field(static=True)
    plan: str = eqx.field(static=True)
    risk_aversion: Scalar = DEFAULT_RISK_AVERSION
    _ledger: Ledger = eqx.field(kw_only=True)
    _wealth: Array = eqx.field(kw_only=True)
    _real_premiums: Array = eqx.field(kw_only=True)
    _log_prices: Array = eqx.field(kw_only=True)
    _charges: Charges = eqx.field(kw_only=True)
    _contributions: Contributions | None = eqx.field(kw_only=True)
    _has_smooth_ruin: bool = eqx.field(kw_only=True, static=True)
    _sequel: Any = eqx.field(default=None, kw_only=True)

    @property
    def _yearly_prices(self) -> Array:
        """The price index at the outset and on each anniversary."""
        period = self.clock.steps_per_year
        return jnp.exp(jnp.append(0, self._log_prices[period - 1 :: period]))


class AbstractStrategy(AbstractModel):
    """A savings or payout rule. Write it for one path; the engine runs many at once.

    Subclasses give `step`, and `start` if they remember anything. They need do nothing about the
    charges: premiums, returns, the safe rate and bond prices reach them after those are taken.

    Attributes:
        premium_charge: The share of each premium that is not invested.
        account_charge: Taken from the whole account, as a force a year.
        fund_charge: Taken from the return of equities, as a force a year.
        portfolio: In a market of several assets, the weights of those that are its equities.
    """

    if TYPE_CHECKING:
        premium_charge: Scalar | None = eqx.field(default=None, kw_only=True)
        account_charge: Scalar | None = eqx.field(default=None, kw_only=True)
        fund_charge: Scalar | None = eqx.field(default=None, kw_only=True)
        portfolio: Mapping[str, Scalar] | None = eqx.field(default=None, kw_only=True)

    # Whether the account earns something other than the returns that the strategy is given.
    _declares_growth: ClassVar[bool] = False
    _writes_own_init: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        """Give each finished class the charges and portfolio that it lacks, as its last fields.

        Inherited fields would reorder the arguments of a class with a charge of its own, and
        `replace` would pass them to an `__init__` that does not know them.
        """
        super().__init_subclass__(**options)
        cls._writes_own_init = cls._writes_own_init or "__init__" in vars(cls)
        members = (inspect.getattr_static(cls, name, None) for name in dir(cls))
        if cls._writes_own_init or any(getattr(x, "__isabstractmethod__", False) for x in members):
            return
        declared = {name for base in cls.__mro__ for name in inspect.get_annotations(base)}
        fields = {name: parameter(None, low=0, high=highest) for name, highest in CHARGES.items()}
        for name, field in (fields | {"portfolio": shares()}).items():
            if name not in declared and not hasattr(cls, name):
                kind = Scalar if name in CHARGES else Mapping[str, Scalar]
                field.metadata = MappingProxyType({**field.metadata, "taken_by_engine": True})
                cls.__annotations__ = inspect.get_annotations(cls) | {name: kind | None}
                setattr(cls, name, field)

    def _engine_charge(self, name: str) -> Any:
        """A class that declares a charge or a portfolio itself also applies it itself."""
        field = self.__dataclass_fields__.get(name)
        return getattr(self, name) if field and "taken_by_engine" in field.metadata else None

    @property
    def _engine_charges(self) -> Charges:
        premium, account, fund = (self._engine_charge(name) for name in CHARGES)
        if self._declares_growth:
            return Charges(premium, fund, credit=account)
        return Charges(premium, fund, assets=account)

    def start(self, outlook: Outlook) -> Any:
        """The state before the first step: any pytree of numbers."""
        return None

    @abc.abstractmethod
    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        """Decide from `state` and `outlook` alone, then apply the step's `returns`."""

    def check(self, outlook: Outlook) -> None:
        """Raise `InputError` if the rule cannot run from this opening outlook.

        It is called before a simulation whose values are known, not under jit, vmap or grad.
        """

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        """Further numbers for each path, by name. They take the place of built-in namesakes."""
        return {}

    @property
    def aliases(self) -> Mapping[str, str]:
        """Own names for statistics, such as `{"loss_probability": "negative_final_wealth"}`."""
        return {}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        """What a simulation reports unless told otherwise."""
        return (
            "mean_return",
            "std_return",
            "path_volatility",
            "max_drawdown",
            "max_recovery_months",
        )

    @property
    def draws(self) -> int:
        """How many standard normal numbers each path needs for itself, for a lifetime say."""
        return 0

    @property
    def fixed_clock(self) -> Clock | None:
        """The time grid, if the rule dictates one."""
        return None

    def _usual_steps(self, steps_per_year: int, most: int | None) -> int:
        """The horizon if none is given, in a market that ends after `most` steps or never."""
        return most or 20 * steps_per_year

    @property
    def has_jumps(self) -> bool:
        """Whether a path can jump as a parameter moves, as it does at a switch.

        Automatic gradients miss a jump, so searches and sensitivities then take differences.
        """
        return False
