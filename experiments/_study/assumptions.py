"""The assumptions that every study with a market states."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from jaxalm import AbstractStrategy, BlackScholes, Lognormal, Mixture
from jaxalm._core import is_fraction, portfolio_of

from .._report import in_words, label, listed
from .setting import Built, Setting

_MOST_PARAMETERS = 12
_BELIEFS = ("assumed_volatility", "assumed_sharpe_ratio")


def usual_assumptions(setting: Setting) -> dict[str, str]:
    """By topic. A job that gives the same topic replaces the sentence."""
    found = {}
    for heading, built in setting.built_markets.items():
        topic = f"Market: {heading}" if len(setting.built_markets) > 1 else "Market"
        found[topic] = built.description or _market(setting.market_models[heading], built)
    if setting.strategy is not None and setting.market is not None:
        if parameters := setting.strategy.parameters():
            found["Design"] = f"{setting.label}, with {_parameters(parameters)}."
        if rivals := [_rival(heading, x) for heading, x in setting.rivals.items()]:
            found["Compared with"] = "; ".join(rivals) + "."
        if len(setting.built_markets) > 1:
            volatility, sharpe_ratio = beliefs(setting).values()
            found["Manager"] = (
                f"Assumes an equity volatility of {_percent(volatility)} and a Sharpe ratio of "
                f"{sharpe_ratio:.2f} in every market, not knowing which is true."
            )
        found["Horizon"] = _horizon(setting)
    return found


def beliefs(setting: Setting) -> dict[str, float]:
    """The volatility and Sharpe ratio that the design's manager assumes, in every market."""
    weights = portfolio_of(setting.strategy)
    held = setting.market if weights is None else setting.market._holding(weights)
    found = dict(zip(_BELIEFS, map(float, held.assumptions()), strict=True))
    for name, value in setting.strategy.parameters().items():
        if (own := name.rpartition(".")[2]) in found:
            found[own] = float(value)
    return found


def _rival(heading: str, strategy: AbstractStrategy) -> str:
    """With its equity share, and what else is not at its default."""
    defaults = {field.name: field.default for field in dataclasses.fields(strategy)}
    chosen = {
        name: value
        for name, value in strategy.parameters().items()
        if name == "equity_share" or defaults.get(name, float(value)) != float(value)
    }
    return f"{heading}, with {_parameters(chosen)}" if chosen else heading


def _market(model: str, built: Built) -> str:
    if isinstance(built.model, Mixture):
        means = {name: values.mean() for name, values in built.model.draws.items()}
        return f"Each path draws its own parameters; on average {_parameters(means)}."
    if type(built.model) in (BlackScholes, Lognormal) and (text := _flat(built.model)):
        return text
    parameters = built.model.parameters()
    sources = listed([*dict.fromkeys(str(read.source) for read in built.data)] or [""])
    text = label(model) + (f", with {_parameters(parameters)}" if parameters else "")
    return f"{text}; data from {sources}." if sources else f"{text}."


def _flat(market: Any) -> str:
    """What the funds earn as a reader would count it. Heavy tails leave no such mean."""
    if isinstance(market, BlackScholes):
        volatility = market.volatility
        equities = market.safe_rate + market.sharpe_ratio * volatility
        others = f"safe assets earn {_effective(market.safe_rate)}"
    elif market.degrees_of_freedom is None:
        volatility = market.equity_volatility
        equities = market.equity_mean + volatility**2 / 2
        bonds = _effective(market.bond_mean + market.bond_volatility**2 / 2)
        others = f"bonds earn {bonds}, with {_percent(market.bond_volatility)}"
    else:
        return ""
    text = (
        f"Equities earn an effective {_effective(equities)} a year on average (a mean log return "
        f"of {_percent(equities - volatility**2 / 2)}), with a volatility of "
        f"{_percent(volatility)}; {others}. Log returns are normal and independent over time."
    )
    if (prices := market.inflation) is None:
        return text
    now, later = _effective(prices.initial), _effective(prices.long_run_mean)
    course = f"is {now} on average" if now == later else f"starts at {now} and tends to {later}"
    return f"{text} Inflation {course}, with a volatility of {_percent(prices.volatility)}."


def _percent(fraction: Any) -> str:
    return f"{float(f'{100 * float(fraction):.3g}'):,.10g} %"


def _effective(force: Any) -> str:
    return _percent(math.expm1(force))


def _parameters(values: Mapping[str, Any]) -> str:
    shown = [
        f"{in_words(name)} {_percent(x)}"
        if is_fraction(name)
        else f"{in_words(name)} {float(f'{float(x):.3g}'):,.10g}"
        for name, x in values.items()
        if getattr(x, "ndim", 0) == 0
    ]
    if len(shown) > _MOST_PARAMETERS:
        shown[_MOST_PARAMETERS - 1 :] = [f"{len(shown) - _MOST_PARAMETERS + 1} more parameters"]
    return listed(shown or ["no parameters"])


def _horizon(setting: Setting) -> str:
    method = setting.settings.method
    steps = {1: "yearly", 4: "quarterly", 12: "monthly"}.get(method.clock.steps_per_year)
    grid = f"{steps} steps" if steps else f"{method.clock.steps_per_year} steps a year"
    text = f"{round(method.clock.years, 2):g} years in {grid}"
    if setting.strategy.fixed_clock is not None:
        return f"{text}."
    paid = "one premium at the outset" if method.plan == "single" else "a premium before each step"
    return f"{text}, with {paid}."
