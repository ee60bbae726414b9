"""What jaxalm knows of a model that is not its own: the draws, and the market that they go into."""

import dataclasses
import difflib
import re
from collections.abc import Iterable
from typing import Any, ClassVar, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

import jaxalm
from jaxalm import AbstractMarket, Vasicek
from jaxalm._core import InputError, scalars, suggestion
from jaxalm.rates import _read_model, _written_model

from ..._inference import Draws, Parameter, Values
from ..equity import AssetModel, excess_table

# A stored posterior can name these and the rate markets alone, so loading one runs nobody's code.
_STORABLE = (jaxalm.Assets, jaxalm.BlackScholes, jaxalm.Garch, jaxalm.Lognormal, jaxalm.Regimes)
_INDICES = re.compile(r"(\.\d+)+$")
_MOST_NAMED = 12


@dataclasses.dataclass(frozen=True)
class Drawn(AssetModel):
    """Draws that were made elsewhere. Those named like a market's parameters go into it."""

    name = "draws"
    title = "Draws from elsewhere"
    finding = ""
    parameters: ClassVar[dict[str, Parameter]] = {}

    given: AbstractMarket | None = dataclasses.field(default=None, compare=False)

    def market(self, data: xr.Dataset, inflation: Vasicek | None) -> AbstractMarket:
        market = self.given or _read_model(data.attrs.get("market"), _STORABLE)
        if market is None:
            raise InputError(
                "This posterior does not hold the market that its draws go into. Give one, as in "
                "`posterior.market(jaxalm.BlackScholes())`, or in a study as base = { model = "
                '"black-scholes" }.'
            )
        return market if inflation is None else market.replace(inflation=inflation)

    def into(self, market: Any) -> "Drawn":
        return dataclasses.replace(self, given=checked_market(market))

    def market_draws(self, draws: Draws, market: AbstractMarket, changes: Values) -> Draws:
        check_names(draws, market)
        found = {name: draws[name] for name, _, _ in scalars(market) if name in draws}
        for name in _lists(draws, market):
            parts = {key: x for key, x in draws.items() if _INDICES.sub("", key) == name}
            places = np.array([key[len(name) + 1 :].split(".") for key in parts], int)
            if places.min(axis=0).any():
                raise InputError(
                    f"The entries of {name} are counted from 1, as in Stan and R. A market counts "
                    "them from 0: rename them."
                )
            found[name] = np.full((len(next(iter(parts.values()))), *places.max(0) + 1), np.nan)
            found[name][:, *places.T] = np.transpose(list(parts.values()))
        return found

    def has_returns(self, data: xr.Dataset) -> bool:
        return "safe" in data

    def returns(self, data: xr.Dataset) -> pd.DataFrame:
        return excess_table(data) if self.has_returns(data) else super().returns(data)

    def check_likelihood(self) -> None:
        raise InputError("This needs the model behind the draws, and only the draws were given.")

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(f"This needs one of jaxalm's own models, not this one ({self.title}).")

    log_likelihood = guess = simulate = _refuse  # type: ignore[assignment]


class OwnModel(Drawn):
    """A user's NumPyro model as it is stored: without its code."""

    name = "own"
    title = "Your own model"

    def check_likelihood(self) -> None:
        raise InputError(
            "This needs your model's code, which a stored posterior never holds. Use the one that "
            "`fit_model` returned."
        )


def checked_market(market: Any) -> AbstractMarket:
    if not isinstance(market, AbstractMarket) or isinstance(market, jaxalm.Mixture):
        raise InputError(f"market = {market!r} is not valid: give one such as BlackScholes().")
    return market


def check_names(names: Iterable[str], market: AbstractMarket) -> list[str]:
    """The names that go into the market. Refuse if there are none."""
    names, known = list(names), [name for name, _, _ in scalars(market)]
    lists = _lists(names, market)
    used = [name for name in names if name in known or _INDICES.sub("", name) in lists]
    if not used:
        raise InputError(
            f"None of the draws ({_some(names)}) is a parameter of {type(market).__name__}."
            f"{suggestion(names[0], known)} Name them as the market does: {_some(known)}."
        )
    return used


def market_notices(names: Iterable[str], market: AbstractMarket) -> list[str]:
    """Where a draw that the market ignores looks like a misspelt parameter."""
    names = list(names)
    used = check_names(names, market)
    kept = [name for name, _, _ in scalars(market) if name not in used]
    return [
        f"{name} is no parameter of {type(market).__name__}, so the market ignores it and keeps "
        f"its own {near[0]}. Rename it if that was meant."
        for name in names
        if name not in used and (near := difflib.get_close_matches(name, kept, 1, 0.65))
    ][:_MOST_NAMED]


def market_attributes(names: Iterable[str], market: AbstractMarket | None) -> dict[str, str]:
    """For the data set: the market, if it can be stored, and a note on what it keeps."""
    if market is None:
        return {}
    used = check_names(names, market)
    kept = [f"{k} = {float(x):g}" for k, x in market.parameters().items() if k not in used]
    note = f"{type(market).__name__} draws {_some(used)}"
    found = {"market_note": note + (f", and keeps {_some(kept)}." if kept else ".")}
    text = _written_model(market, _STORABLE)
    return found if text is None else found | {"market": text}


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def _lists(names: Iterable[str], market: AbstractMarket) -> set[str]:
    """The market's lists and tables of any size whose entries are among these names."""
    known, found = {name for name, _, _ in scalars(market)}, set()
    for stem in {_INDICES.sub("", x) for x in names if x not in known and _INDICES.search(x)}:
        owner: Any = market
        *parts, last = stem.split(".")
        for part in parts:
            owner = getattr(owner, part, None)
        field = getattr(owner, "__dataclass_fields__", {}).get(last)
        if field is not None and "domain" in field.metadata and field.metadata["domain"].shape:
            found.add(stem)
    return found


def flattened(name: str, values: np.ndarray) -> Draws:
    """Draws of chains by steps by entries, with a name such as `volatility.0` for each entry."""
    return {
        ".".join([name, *map(str, index)]): np.asarray(values[:, :, *index], np.float64)
        for index in np.ndindex(values.shape[2:])
    }
