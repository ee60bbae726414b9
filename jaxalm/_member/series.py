"""A member's whole paths, in money."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from .._core import AbstractStrategy, Clock, Outcome, Outlook, Returns
from .career import Career
from .contributions import salaries

# A drawn lifetime would give these; a member's pension is that of someone who is alive.
_OF_A_DRAWN_LIFE = ("payment", "paid", "alive", "gap", "first_payment")


class _Onlooker(AbstractStrategy):
    """Notes what the market does."""

    def step(self, state: Any, outlook: Outlook, returns: Returns) -> tuple[Any, Outcome]:
        seen = {f"{name}_return": getattr(returns, name) for name in ("equity", "bond", "cash")}
        return state, Outcome(0.0, 0.0, extras={**seen, "safe_rate": outlook.safe_rate})


def whole_life(career: Career, series: dict[str, Array], clock: Clock) -> dict[str, Array]:
    """The saving rule's `series` and the pension's. Each is NaN in the phase that lacks it."""
    member, path, total = career.member, career.path, career.planned.total
    saving = series | {
        "capital": (path._wealth * total).at[-1].set(career.capital),
        "contribution": (path.premiums * total).at[0].add(-career.planned.capital),
    }
    if member.salary is not None:
        saving["salary"] = jnp.repeat(salaries(member) * career.prices[:-1], clock.steps_per_year)
    found = saving if member.pension is None else _with_pension(career, saving, clock)
    if "inflation" in found:
        index = found["price_index"] = jnp.exp(jnp.cumsum(found["inflation"]))
        found |= {f"real_{x}": found[x] / index for x in ("capital", "pension") if x in found}
    return found


def _with_pension(career: Career, saving: dict[str, Array], clock: Clock) -> dict[str, Array]:
    retired, steps = career.retired, career.path.clock.steps
    extras = retired.outcomes.extras
    paying: dict[str, Any] = {
        **{name: x for name, x in extras.items() if name not in _OF_A_DRAWN_LIFE},
        **career.legs.follow(_Onlooker(portfolio=career.pension.portfolio)).outcomes.extras,
        "equity_share": retired.outcomes.equity_share,
        "pension": extras["payment"],
    }
    if retired.inflation is not None:
        paying["inflation"] = retired.inflation
    saving["pension"] = jnp.zeros(steps).at[-1].set(career.lifetime.first_payment)
    before, after = jnp.full(steps, jnp.nan), jnp.full(clock.steps - steps, jnp.nan)
    return {
        name: jnp.concatenate([saving.get(name, before), paying.get(name, after)])
        for name in saving | paying
    }
