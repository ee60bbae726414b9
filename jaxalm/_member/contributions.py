"""From a salary, a fixed amount or a schedule to a payment in each step."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import Clock, Contributions

# An account that starts empty holds this share of all payments, so that it has a return.
_CRUMB = 1e-7


def salaries(member: Any) -> Array:
    """In each year up to retirement, at today's prices."""
    years = np.arange(member.saving_years, dtype=float)
    return member.salary * jnp.exp(jnp.log1p(member.salary_growth) * years)


def contributions_of(member: Any, clock: Clock) -> Contributions:
    if member.contribution_rate is not None:
        planned = member.contribution_rate * salaries(member)
    elif member.contributions is not None:
        planned = jnp.asarray(member.contributions, float)
    else:
        yearly = 0.0 if member.contribution is None else member.contribution
        planned = jnp.full(member.saving_years, yearly, float)
    amounts = _spread(planned, clock.steps)
    is_empty = member.capital + amounts[0] == 0
    capital = member.capital + jnp.where(is_empty, _CRUMB * jnp.sum(amounts), 0)
    return Contributions(amounts, capital, member.indexed or member.contribution_rate is not None)


def _spread(amounts: Array, steps: int) -> Array:
    """Each step takes what falls due within it."""
    parts = math.lcm(len(amounts), steps) // len(amounts)
    return jnp.repeat(amounts / parts, parts).reshape(steps, -1).sum(axis=1)
