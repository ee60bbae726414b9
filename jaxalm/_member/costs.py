"""What the charges of the saving phase cost: in yield, in wealth, and as Effektivkosten."""

import functools
import math

import jax.numpy as jnp
from jax import Array

from .._core import CHARGES, Scalar, log_return, simple_return
from .._engine import money_weighted_rate
from .career import Career, Measures, multiple_of

# The effective gross return of each risk class (AltvPIBV, sections 8 to 10).
GROSS_RETURNS = {1: 0.02, 2: 0.03, 3: 0.04, 4: 0.05, 5: 0.06}


def cost_measures(career: Career) -> Measures:
    path, rule = career.path, career.member.strategy
    charged = [name for name in CHARGES if getattr(rule, name, None) is not None]

    @functools.cache
    def without_charges() -> Array:
        """The multiple that the same rule reaches on the same path."""
        free = {name: 0.0 for name in charged if name in rule.__dataclass_fields__}
        if not free:
            return career.multiple
        twin = rule.replace(**free)
        rerun = career.legs.rerun(career.member.replace(strategy=twin))
        return multiple_of(rerun, twin.measures(rerun))

    def lost_capital() -> Array:
        return (without_charges() - career.multiple) * career.paid

    found: Measures = {
        "lost_yield": lambda: _yield(career, without_charges()) - _yield(career, career.multiple),
        "lost_capital": lost_capital,
    }
    if path.inflation is not None:
        found["real_lost_capital"] = lambda: lost_capital() * career.ledger.deflator
    charges = [getattr(rule, name) if name in charged else 0.0 for name in CHARGES]
    for number, gross in GROSS_RETURNS.items():
        found[f"effective_costs_{number}"] = functools.partial(_effective, career, gross, *charges)
    return found


def _yield(career: Career, multiple: Array) -> Array:
    """The effective yearly rate at which the payments grow to this multiple of their sum."""
    value = jnp.log(multiple * career.ledger.nominal.paid)
    return jnp.expm1(money_weighted_rate(career.path, value))


def _effective(
    career: Career,
    gross: float,
    premium_charge: Scalar,
    account_charge: Scalar,
    fund_charge: Scalar,
) -> Array:
    """The yield lost if all assets earn `gross`. The fund charge meets the path's equity share."""
    path, step = career.path, career.path.clock.step_length
    of_fund = log_return(path.outcomes.equity_share * simple_return(-fund_charge * step))
    growth = (math.log1p(gross) - account_charge) * step + of_fund
    to_retirement = jnp.exp(jnp.cumsum(growth[::-1])[::-1])
    capital = career.planned.capital / career.planned.total
    invested = (path.premiums * (1 - premium_charge)).at[0].add(capital * premium_charge)
    return gross - _yield(career, jnp.sum(invested * to_retirement) / career.ledger.nominal.paid)
