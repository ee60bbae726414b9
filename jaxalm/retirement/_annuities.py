"""The payout products that Kling (2022) sets against the fixed annuity."""

import abc
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .._core import InputError, Outcome, Outlook, Path, Returns, Scalar, log_return, parameter
from ._payout import PAPER_LOADING, AbstractPayout, Fate, as_uniform

_REPORTED_AGES = range(5, 101, 5)
_CRUMB = 1e-12


class _Payment(NamedTuple):
    """The yearly payment: a part that is `fixed` in money, and one that is `linked`."""

    fixed: Scalar
    linked: Scalar


class _Contract(NamedTuple):
    """What stays as it is on a path. `sampled_year` is one of the years in which it may pay."""

    first_payment: Scalar
    fates: tuple[Fate, ...]
    sampled_year: Array


_State = tuple[_Payment, _Contract]


class AbstractAnnuity(AbstractPayout):
    """An annuity bought with all the capital, before tax. The insurer bears the length of life.

    An `Outcome`'s growth is that of the payment.

    Attributes:
        loading: What the insurer asks beyond the annuity's value.
    """

    loading: Scalar = parameter(PAPER_LOADING, low=-0.5, high=1)

    @abc.abstractmethod
    def _opening(self, outlook: Outlook) -> _Payment:
        """Today's payment."""

    def _linked_growth(self, payment: _Payment, returns: Returns) -> tuple[Scalar, Scalar]:
        """The factor by which a step changes the linked part, and the equity share behind it."""
        return 1.0, 0.0

    def _bought(self, prices: Array) -> Array:
        """The first payment that the capital buys, at these prices for the payment of each year."""
        value = jnp.sum(prices * self._expected_levels(as_priced=True))
        return self.capital / (value * (1 + self.loading))

    def _prices(self, rate: Scalar | None, outlook: Outlook) -> Array:
        return self._curve(outlook) if rate is None else self._discounts(rate)

    def start(self, outlook: Outlook) -> _State:
        payment = jax.tree.map(lambda x: jnp.asarray(x, float), self._opening(outlook))
        weights = self._expected_levels(as_priced=False).cumsum()
        position = as_uniform(outlook.draws[-1]) * weights[-1]
        sampled_year = jnp.sum(weights[:-1] < position)
        return payment, _Contract(sum(payment), self._fates(outlook), sampled_year)

    def step(self, state: _State, outlook: Outlook, returns: Returns) -> tuple[_State, Outcome]:
        before, contract = state
        factor, equity_share = self._linked_growth(before, returns)
        after = _Payment(before.fixed, before.linked * jnp.maximum(factor, 0))
        payment = after.fixed + after.linked
        year, into_year = divmod(outlook.step + 1, self.steps_per_year)
        level = self._level(*(fate.is_alive(year) for fate in contract.fates))
        extras = {
            "payment": payment,
            "paid": jnp.where(into_year == 0, level * payment, 0),
            "gap": (factor < 0) & (before.linked > 0) & (level > 0),
            "alive": level > 0,
            "first_payment": contract.first_payment,
        }
        change = (after.linked - before.linked) / jnp.maximum(sum(before), _CRUMB)
        return (after, contract), Outcome(log_return(change), equity_share, extras=extras)

    def measures(self, path: Path) -> Mapping[str, Scalar]:
        extras = {name: jnp.asarray(series) for name, series in path.outcomes.extras.items()}
        first, _, sampled_year = path.final_state[1]

        def on_birthdays(today: Scalar, series: Array) -> Array:
            return jnp.append(today, series[self.steps_per_year - 1 :: self.steps_per_year])

        payments, paid = (on_birthdays(first, extras[name]) for name in ("payment", "paid"))
        alive = on_birthdays(1.0, extras["alive"]) > 0
        deflators: dict[str, Scalar] = {"": 1.0}
        if path.inflation is not None:
            deflators["real_"] = jnp.exp(-on_birthdays(0.0, jnp.cumsum(path.inflation)))
        found = {"first_payment": first, "gap": jnp.max(extras["gap"])}
        is_sampled = jnp.arange(self.years + 1) == sampled_year
        for prefix, deflator in deflators.items():
            worth = payments * deflator
            found[f"{prefix}payment"] = jnp.sum(jnp.where(is_sampled, worth, 0))
            found[f"{prefix}min_payment"] = jnp.min(jnp.where(alive, worth, first))
            found[f"{prefix}total_payments"] = jnp.sum(paid * deflator)
            for age in _REPORTED_AGES:
                if 0 < age - self.age <= self.years:
                    found[f"{prefix}payment_at_{age}"] = worth[age - self.age]
        return found

    @property
    def aliases(self) -> Mapping[str, str]:
        return {"certainty_equivalent_payment": "crra_payment", "gap_probability": "mean_gap"}

    @property
    def default_statistics(self) -> tuple[str, ...]:
        return ("first_payment", "mean_payment", "q05_payment", "mean_total_payments")

    @property
    def draws(self) -> int:
        return super().draws + 1


class FixedAnnuity(AbstractAnnuity):
    """The same amount of money every year.

    Attributes:
        pricing_rate: The insurer's effective yearly rate; by default the market's yield curve.
    """

    pricing_rate: Scalar | None = parameter(None, low=-0.1, high=0.3)

    def _opening(self, outlook: Outlook) -> _Payment:
        return _Payment(self._bought(self._prices(self.pricing_rate, outlook)), 0.0)


class InflationLinkedAnnuity(AbstractAnnuity):
    """The same purchasing power every year: the payment follows the price index, also down.

    Attributes:
        real_rate: The insurer's effective yearly rate after inflation. By default each payment
            costs its expected amount, discounted on the market's yield curve.
    """

    real_rate: Scalar | None = parameter(None, low=-0.1, high=0.3)

    def _opening(self, outlook: Outlook) -> _Payment:
        prices = self._prices(self.real_rate, outlook)
        if self.real_rate is None:
            prices *= jnp.exp(jax.vmap(outlook.expected_inflation)(self._payment_years()))
        return _Payment(0.0, self._bought(prices))

    def _linked_growth(self, payment: _Payment, returns: Returns) -> tuple[Scalar, Scalar]:
        if returns.inflation is None:
            raise InputError(
                "InflationLinkedAnnuity needs a market with inflation, and this has none."
            )
        return jnp.exp(returns.inflation), 0.0


class AbstractFundAnnuity(AbstractAnnuity):
    """An annuity that is paid, at least in part, in units of a fund.

    Attributes:
        assumed_rate: x. The first payment is priced at this effective yearly rate, and the number
            of units paid shrinks by it every year.
        fee: The share of the fund that is charged a year.
    """

    assumed_rate: Scalar = parameter(0.03, low=-0.1, high=0.3, symbol="x")
    fee: Scalar = parameter(0.006, low=0, high=0.2)

    def _units(self, outlook: Outlook) -> Array:
        return self._bought(self._prices(self.assumed_rate, outlook))

    def _fund_return(self, equity_share: Scalar, returns: Returns) -> Scalar:
        gross = 1 + returns.bond + equity_share * (returns.equity - returns.bond)
        return gross * (1 - self.fee) ** (1 / self.steps_per_year) - 1

    def _after_assumed_rate(self, earned: Scalar) -> Scalar:
        return (1 + earned) / (1 + self.assumed_rate) ** (1 / self.steps_per_year)


class UnitLinkedAnnuity(AbstractFundAnnuity):
    """The payment moves with a fund, less the assumed rate, and has no floor.

    Attributes:
        equity_share: Of the fund; the rest is in bonds.
    """

    equity_share: Scalar = parameter(0.5, low=0, high=1)

    def _opening(self, outlook: Outlook) -> _Payment:
        return _Payment(0.0, self._units(outlook))

    def _linked_growth(self, payment: _Payment, returns: Returns) -> tuple[Scalar, Scalar]:
        earned = self._fund_return(self.equity_share, returns)
        return self._after_assumed_rate(earned), self.equity_share


class HybridAnnuity(AbstractFundAnnuity):
    """A guaranteed floor, and a unit-linked annuity on top of it.

    Attributes:
        floor_share: The floor as a share of the fixed annuity, which is also the share of the
            capital that buys it.
        equity_share: Of the fund; the rest is in bonds.
        multiplier: 1 for a static hybrid. A dynamic one holds this multiple of the unit-linked
            reserve in the fund, financed at the cash rate, but no more than the whole reserve. A
            loss beyond the unit-linked reserve leaves the floor alone for good; the insurer
            bears it unpriced (`gap_probability`).
        pricing_rate: The floor's effective yearly rate; by default the market's yield curve.
    """

    floor_share: Scalar = parameter(0.7, low=0, high=1)
    equity_share: Scalar = parameter(1.0, low=0, high=1)
    multiplier: Scalar = parameter(1.0, low=1, high=10)
    pricing_rate: Scalar | None = parameter(None, low=-0.1, high=0.3)

    def _opening(self, outlook: Outlook) -> _Payment:
        fixed = self._bought(self._prices(self.pricing_rate, outlook))
        return _Payment(self.floor_share * fixed, (1 - self.floor_share) * self._units(outlook))

    def _linked_growth(self, payment: _Payment, returns: Returns) -> tuple[Scalar, Scalar]:
        # With both valued at the assumed rate, the reserves are in the ratio of the payments.
        total = jnp.maximum(payment.fixed + payment.linked, _CRUMB)
        is_capped = self.multiplier * payment.linked > total
        exposure = jnp.where(
            is_capped, total / jnp.where(is_capped, payment.linked, 1), self.multiplier
        )
        excess = self._fund_return(self.equity_share, returns) - returns.cash
        factor = self._after_assumed_rate(returns.cash + exposure * excess)
        return factor, self.equity_share * exposure * payment.linked / total
