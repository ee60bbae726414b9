"""The payout products that Kling (2022) sets against the fixed annuity."""

import abc
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .._core import InputError, Outlook, Returns, Scalar, parameter
from ._income import CRUMB, AbstractIncome, LifetimeMeasures, Moved, Paying
from ._lifetime import Lifetime
from ._payout import PAPER_LOADING


class _Payment(NamedTuple):
    """The yearly payment: a part that is `fixed` in money, and one that is `linked`."""

    fixed: Scalar
    linked: Scalar


class AbstractAnnuity(AbstractIncome):
    """An annuity bought with all the capital. The insurer bears the length of life.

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
        return self._invested / (value * (1 + self.loading))

    def _prices(self, rate: Scalar | None, outlook: Outlook) -> Array:
        """Of payments that are promised, so the account charge is paid for in advance."""
        prices = self._curve(outlook) if rate is None else self._discounts(rate)
        return prices * self._charge_markup()

    def _begin(self, outlook: Outlook) -> Paying:
        parts = self._opening(outlook)
        return Paying(parts.fixed + parts.linked, parts)

    def _move(self, before: Paying, outlook: Outlook, returns: Returns) -> Moved:
        fixed, linked = before.books
        factor, equity_share = self._linked_growth(before.books, returns)
        parts = _Payment(fixed, linked * jnp.maximum(factor, 0))
        after = Paying(fixed + parts.linked, parts)
        return Moved(after, equity_share, {"fund_lost": (factor < 0) & (linked > 0)})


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
            costs what an index-linked zero bond does: its mean discounted amount.
    """

    real_rate: Scalar | None = parameter(None, low=-0.1, high=0.3)

    def _opening(self, outlook: Outlook) -> _Payment:
        prices = self._prices(self.real_rate, outlook)
        if self.real_rate is None:
            years = self._payment_years()
            # Where rates rise with prices, the high payments are those that are discounted most.
            covariance = jax.vmap(outlook._market._inflation_covariance)(years)
            prices *= jnp.exp(jax.vmap(outlook.expected_inflation)(years) - covariance)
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
        return self._bought(self._discounts(self.assumed_rate))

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
        total = jnp.maximum(payment.fixed + payment.linked, CRUMB)
        is_capped = self.multiplier * payment.linked > total
        exposure = jnp.where(
            is_capped, total / jnp.where(is_capped, payment.linked, 1), self.multiplier
        )
        excess = self._fund_return(self.equity_share, returns) - returns.cash
        factor = self._after_assumed_rate(returns.cash + exposure * excess)
        return factor, self.equity_share * exposure * payment.linked / total

    @property
    def _risks(self) -> LifetimeMeasures:
        return {**super()._risks, "pension_gap": _chance_of_gap}

    @property
    def _risk_aliases(self) -> dict[str, str]:
        return super()._risk_aliases | {"pension_gap_probability": "mean_pension_gap"}


def _chance_of_gap(life: Lifetime) -> Array:
    lost = life.by_year(life.path.outcomes.extras["fund_lost"]).max(axis=1)
    return life.chance_of(jnp.append(0, lost) > 0)
