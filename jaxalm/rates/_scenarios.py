"""Scenario sets for other software."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._core import AbstractMarket, Domain, InputError, as_numbers, double_precision
from .._engine import Options, Settings, running, settle
from .._saving import ConstantMix
from ._generation import INDICES, generate
from ._mixtures import rate_market
from ._stored_model import written_model

if TYPE_CHECKING:
    import xarray as xr

SCENARIO_FORMAT = 1
# Before the name of a parameter that each path of a mixture has drawn for itself.
DRAWN = "drawn."
MAX_SCENARIO_VALUES = 500_000_000
USUAL_TERMS = (1.0, 5.0, 10.0, 30.0)
_MAX_TERMS = 60
FACTORS = ("x", "y", "inflation_rate")
_MEANINGS = {
    "money_account": "money account, 1 at the outset; its reciprocal is the discount factor",
    "equity_index": "equities with dividends, 1 at the outset",
    "bond_index": "rolled zero bond, 1 at the outset",
    "price_index": "consumer prices, 1 at the outset",
    "x": "first G2++ factor, with its risk premium",
    "y": "second G2++ factor, with its risk premium",
    "inflation_rate": "instantaneous inflation, a force a year",
    "zero_rate": "nominal zero rate, continuously compounded, as a fraction",
}


def scenarios(
    market: AbstractMarket, *, terms: Sequence[float] = USUAL_TERMS, **options: Unpack[Options]
) -> "xr.Dataset":
    """Paths of indices, factors and zero rates, from today to the horizon inclusive.

    With the same options these are the paths that `simulate` runs.

    Args:
        market: A `G2Market`, `Cascade` or `Pepp`, or a `Mixture` of one.
        terms: Of the zero rates, in years. With none, there is no `zero_rate`.
        options: See `Options`. Here `paths` is 1,000 by default.

    Returns:
        Over `path` and `time`: `money_account`, `equity_index`, `x` and `y`; with inflation also
        `price_index` and `inflation_rate`; with a `bond_term` also `bond_index`. `zero_rate` is
        continuously compounded and also runs over `term`. The dataset also records the model, so
        that `ScenarioSet.from_xarray` prices bonds of any term as the market does.
    """
    import xarray as xr

    settings, names = plan_scenarios(market, terms, options)
    clock, years = settings.method.clock, np.array(terms, float)
    with running(settings):
        rows, drawn = generate(market, years, settings, len(names) + len(years))
    series = dict(zip(names, rows, strict=False))
    series |= {"zero_rate": rows[len(names) :]} if len(years) else {}
    variables = {
        name: (("path", "time", "term")[: values.ndim], values.T, {"long_name": _MEANINGS[name]})
        for name, values in series.items()
    }
    coordinates = {
        "path": np.arange(1, settings.paths + 1),
        "time": ("time", np.arange(clock.steps + 1) / clock.steps_per_year, {"units": "year"}),
    } | ({"term": ("term", years, {"units": "year"})} if len(years) else {})
    coordinates |= {DRAWN + name: ("path", values) for name, values in drawn.items()}
    attributes = {
        "format_version": SCENARIO_FORMAT,
        "market": repr(market),
        "seed": int(settings.seed),
        "sampling": settings.method.sampling,
    }
    if (model := written_model(rate_market(market))) is not None:
        attributes["model"] = model
        attributes["assumptions"] = np.array(double_precision(type(market).assumptions)(market))
    return xr.Dataset(variables, coordinates, attributes)


def plan_scenarios(
    market: AbstractMarket,
    terms: Sequence[float],
    options: Mapping[str, Any],
    limit: int = MAX_SCENARIO_VALUES,
) -> tuple[Settings, list[str]]:
    """The checked options, and the names of the series beside the zero rates."""
    model = rate_market(market)
    Domain(0, 150, excludes_low=True, shape=(None,)).check("terms", as_numbers(terms))
    years = np.asarray(terms, float).tolist()
    if not len(set(years)) == len(years) <= _MAX_TERMS:
        raise InputError(f"terms = {years} is not valid: give up to {_MAX_TERMS} different terms.")
    settings = settle(market, ConstantMix(), {"paths": 1000, **options})
    absent = {"bond": model.bond_term is None, "inflation": model._inflation is None}
    names = [name for leg, name in INDICES.items() if not absent.get(leg)]
    names += FACTORS[: len(model.initial_state)]
    most = limit // ((settings.method.clock.steps + 1) * (len(names) + len(years)))
    if settings.paths > most:
        raise InputError(
            f"paths = {settings.paths:,} is too many to keep: give at most {most:,} for these "
            "steps and terms. For more, make several sets with different seeds."
        )
    return settings, names
