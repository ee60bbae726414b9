"""The drawdown problem of Chen and Dang (2026), written as a user would write it."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr
from scipy import stats

import jaxalm
from jaxalm import optimise

from ..timing import Comparison, scaled, stopwatch

_DRIFT, _VOLATILITY, _SAFE_RATE = 0.0774, 0.1202, 0.0126
_JUMP_RATE, _UP_SHARE, _UP_RATE, _DOWN_RATE = 0.3243, 0.3793, 7.7209, 5.9989
# More than these come in one year of 800,000.
_MOST_JUMPS = 5
_WEALTH, _LEAST, _MOST, _DATES = 1000.0, 35.0, 60.0, 31
OBJECTIVE = {"mean_withdrawn": 1, "es05_left": 1}
_STEPS, _FRESH_PATHS = 1500, 1_000_000


class JumpDiffusion(jaxalm.AbstractMarket):
    """Yearly returns with double-exponential jumps (Kou 2002)."""

    def scenario(self, shocks: Array, clock: jaxalm.Clock) -> jaxalm.Scenario:
        levels = stats.norm.ppf(stats.poisson.cdf(np.arange(_MOST_JUMPS), _JUMP_RATE))
        below, above = ndtr(shocks[2:]), ndtr(-shocks[2:])
        up, down = -jnp.log(above / _UP_SHARE) / _UP_RATE, jnp.log(below / (1 - _UP_SHARE))
        sizes = jnp.where(above < _UP_SHARE, up, down / _DOWN_RATE)
        jumps = jnp.sum(jnp.where(shocks[1] > jnp.asarray(levels)[:, None], sizes, 0), axis=0)
        factor = _UP_SHARE * _UP_RATE / (_UP_RATE - 1)
        factor += (1 - _UP_SHARE) * _DOWN_RATE / (_DOWN_RATE + 1)
        centre = _DRIFT - _JUMP_RATE * (factor - 1) - _VOLATILITY**2 / 2
        equity, safe = jnp.expm1(centre + _VOLATILITY * shocks[0] + jumps), jnp.expm1(_SAFE_RATE)
        return jaxalm.Scenario(jaxalm.Returns(equity, safe, safe), _SAFE_RATE)

    def assumptions(self) -> jaxalm.Assumptions:
        return jaxalm.Assumptions(_VOLATILITY, (_DRIFT - _SAFE_RATE) / _VOLATILITY)

    @property
    def factors(self) -> int:
        return 2 + _MOST_JUMPS


class Drawdown(jaxalm.AbstractStrategy):
    """Withdraw, then invest. `spending` runs from the least withdrawal to the most allowed."""

    spending: Any = jaxalm.parameter(0.5, low=0, high=1)
    equity_share: Any = jaxalm.parameter(0.4, low=0, high=1)

    def start(self, outlook: jaxalm.Outlook) -> Array:
        return jnp.asarray(_WEALTH)

    def step(self, state: Any, outlook: jaxalm.Outlook, returns: jaxalm.Returns) -> Any:
        taken = _LEAST + self.spending * (jnp.clip(state, _LEAST, _MOST) - _LEAST)
        left = state - taken
        share = jnp.where(left > 0, self.equity_share, 0)
        growth = returns.mix(share)
        outcome = jaxalm.Outcome(growth, share, extras={"taken": taken, "left": left})
        return left * jnp.exp(growth), outcome

    def measures(self, path: jaxalm.Path) -> Mapping[str, Any]:
        extras: Any = path.outcomes.extras
        return {"withdrawn": jnp.sum(extras["taken"]), "left": extras["left"][-1]}

    @property
    def fixed_clock(self) -> jaxalm.Clock:
        return jaxalm.Clock(_DATES, 1)


def drawdown(share: float) -> Comparison:
    paths = scaled(_FRESH_PATHS, share)
    found = Comparison(
        "Chen and Dang's drawdown problem",
        "The expected withdrawals plus the mean of the worst 5 % of what is left, with a user's "
        f"own market and strategy. A neural policy is trained, and judged on {paths:,} new "
        "paths; the seconds include compilation. The error is an upper bound.",
    )
    seconds, (optimum, _) = stopwatch(lambda: train(max(round(_STEPS * share), 1), paths))
    value, se = optimum.value
    found.rows = {
        "jaxalm": {"seconds": seconds, "objective": f"{value:.1f}", "error": f"{se:.1f}"},
        "Their network": {"objective": "1602.5"},
        "Their finest grid": {"objective": "1605.2"},
    }
    return found


def train(steps: int, paths: int) -> optimise.Training:
    return optimise.train_policy(
        JumpDiffusion(),
        Drawdown(),
        maximise=OBJECTIVE,
        steer={"spending": (0, 1), "equity_share": (0, 1)},
        statistics=list(OBJECTIVE),
        steps=steps,
        paths=paths,
    )
