"""Whether a market's paths are what the engine takes them for."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._core import AbstractMarket, Clock, Scenario
from .report import OK, Verdict, failed, skipped
from .trial import Trial, some_steps

_PATHS = 8
_ROUNDING = 1e-8
_KNOWN_AT_START = ("safe_rate", "state")


class Response(NamedTuple):
    """Series by name, and their slopes, over (paths, `steps`, all steps, ...).

    Attributes:
        to_later: As all shocks move from one of `steps` on.
        to_equity: As the first factor's shock of that step alone moves.
    """

    steps: np.ndarray
    series: dict[str, np.ndarray]
    to_later: dict[str, np.ndarray]
    to_equity: dict[str, np.ndarray]


def _series(scenario: Scenario, steps: int) -> dict[str, Array]:
    returns = scenario.returns
    found = {f"returns.{name}": getattr(returns, name) for name in ("equity", "bond", "cash")}
    found |= {"returns.inflation": returns.inflation, "equity_noise": scenario.equity_noise}
    found["safe_rate"] = scenario.safe_rate
    for place, part in jax.tree.leaves_with_path(scenario.state):
        found[f"state{jax.tree_util.keystr(place)}"] = part
    arrays = {name: jnp.asarray(x, float) for name, x in found.items() if x is not None}
    return {name: x if x.ndim else jnp.full(steps, x) for name, x in arrays.items()}


@eqx.filter_jit
def _respond(market: AbstractMarket, clock: Clock, shocks: Any, picks: Any, moves: Any) -> Any:
    def on_path(shocks: Array, pick: Array, move: Array) -> Any:
        own = market.for_path(pick)
        return jax.jvp(lambda z: _series(own.scenario(z, clock), clock.steps), (shocks,), (move,))

    return jax.vmap(jax.vmap(on_path, (None, None, 0)), (0, 0, None))(shocks, picks, moves)


def market_response(trial: Trial) -> Response:
    clock, (shocks, draws) = trial.method.clock, trial.random_paths(_PATHS)
    steps, dates = some_steps(clock.steps), np.arange(clock.steps)
    # Moves of unequal size cannot cancel.
    later = shocks[0] * (dates >= steps[:, None, None])
    equity = (np.arange(shocks.shape[1]) == 0)[:, None] * (dates == steps[:, None, None])
    moves = np.concatenate([later, equity])
    series, slopes = _respond(trial.design.market, clock, shocks, draws[:, 0], moves)
    first, second = slice(len(steps)), slice(len(steps), None)
    parts = ((series, first), (slopes, first), (slopes, second))
    return Response(steps, *({k: np.asarray(x)[:, at] for k, x in d.items()} for d, at in parts))


def check_returns(response: Response, clock: Clock) -> Verdict:
    for name, values in response.series.items():
        shape = values.shape[2:]
        if shape[0] != clock.steps or (len(shape) > 1 and not name.startswith("state")):
            return failed(
                f"{name} has shape {shape}: give one number, or one for each of the {clock.steps} "
                "steps."
            )
        if not np.isfinite(values).all():
            return failed(f"{name} is not a finite number in some steps.")
    for name in ("returns.equity", "returns.bond", "returns.cash"):
        lowest, typical = response.series[name].min(), np.median(response.series[name])
        if lowest <= -1 or typical > 0.5:
            return failed(
                f"{name} is typically {typical:.3g} and falls to {lowest:.3g}. Give the simple "
                "return of each step, such as 0.01 for 1 %."
            )
    return OK


def check_no_foresight(response: Response, market: AbstractMarket) -> Verdict:
    """What is known at the start of a step must not move with its shocks, or with later ones."""
    if not market.factors:
        return skipped("The market takes no shocks.")
    for name, slopes in response.to_later.items():
        is_early = name.startswith(_KNOWN_AT_START)
        for index, step in enumerate(response.steps):
            known = slopes[:, index, : step + is_early]
            for date in np.nonzero(np.abs(known) > _ROUNDING)[1][:1]:
                advice = "Give its value at the start of the step." * is_early
                return failed(
                    f"{name} of step {date} moves with the shocks of step {step} or later, so a "
                    f"strategy can see ahead. {advice or 'Use each shock in its own step.'} What "
                    "a path draws once belongs in for_path."
                )
    return OK


def check_equity_noise(response: Response) -> Verdict:
    """The survival estimator bends the first factor's shock, and relies on what that does."""
    series, steps = response.series, response.steps
    if "equity_noise" not in series:
        return skipped("The market gives none.")
    is_own = np.arange(series["equity_noise"].shape[2]) == steps[:, None]
    slopes = dict(response.to_equity)
    found = slopes["returns.equity"] / (1 + series["returns.equity"])
    slopes["returns.equity"] = np.where(is_own, 0, found)
    for path, index, _ in np.argwhere(is_own & (np.abs(found - series["equity_noise"]) > 1e-6))[:1]:
        at = (path, index, steps[index])
        return failed(
            f"equity_noise is {series['equity_noise'][at]:.4g} in step {steps[index]}, but a unit "
            f"of the first factor's shock adds {found[at]:.4g} to the log equity return. Ruin "
            "would be misjudged: correct it, or leave it out."
        )
    for name, moved in slopes.items():
        for _, index, date, *_ in np.argwhere(np.abs(moved) > _ROUNDING)[:1]:
            return failed(
                f"The first factor's shock in step {steps[index]} also moves {name} of step "
                f"{date}. Ruin would be misjudged: leave equity_noise out."
            )
    return OK
