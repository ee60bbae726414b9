"""Draws that another program made, as a posterior."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jaxalm import AbstractMarket
from jaxalm._core import InputError

from ..._inference import Draws, Posterior, assemble, read_tree, warn_about
from ..._reading import read_table
from .outside import Drawn, checked_market, flattened, market_attributes, market_notices

_NETCDF = (".nc", ".nc4", ".netcdf", ".h5")
# Counters of ArviZ, R's posterior package and pandas. Stan's own columns end in two underscores.
_COUNTER = re.compile(r"\.?(chain|draw|iteration|iter|sample)|Unnamed: \d+|.*__")
_OTHER_GROUPS = ("sample_stats", "log_likelihood", "prior", "posterior_predictive")
_FEWEST_DRAWS, _MOST_QUANTITIES = 10, 5000


def read_draws(source: Any, market: AbstractMarket | None = None) -> Posterior:
    """Check draws that were made elsewhere, so that they can be saved and make a market.

    Args:
        source: A netCDF file or an object in ArviZ's layout; or a data frame, dictionary, CSV file
            or workbook with a column for each parameter, a row for each draw and perhaps a column
            `chain`. The entries of a list are named as in `volatility.0` or `volatility[0]`.
        market: Where the draws go, as for `fit_model`.
    """
    market = None if market is None else checked_market(market)
    draws, diverging = _arrays(source)
    _check(draws)
    chains, length = next(iter(draws.values())).shape
    origin = source if isinstance(source, str | os.PathLike) else f"a {type(source).__name__}"
    note = f"{chains * length:,} draws in {chains} chain{'s' * (chains > 1)}, from {origin}."
    attributes = {"notes": note, "observed": ""} | market_attributes(draws, market)
    data = xr.Dataset({"observed": ("date", np.empty(0))}, {"date": np.arange(0)}, attributes)
    found = assemble(
        draws,
        {"diverging": np.zeros((chains, length), bool) if diverging is None else diverging},
        {},
        data,
        model=Drawn.name,
        maximum_likelihood={},
        priors={},
        fixed={},
        notices=[] if market is None else market_notices(draws, market),
        sampler={},
    )
    posterior = Posterior(*found, Drawn(given=market))
    warn_about(posterior, stacklevel=3)
    return posterior


def _arrays(source: Any) -> tuple[Draws, np.ndarray | None]:
    """Each quantity's draws by chain and step, and which steps diverged."""
    if isinstance(source, str | os.PathLike):
        if Path(source).suffix.lower() not in _NETCDF:
            table = read_table(source)
            scale = dict.fromkeys(table.percent, 0.01)
            values = table.values.apply(lambda column: column * scale.get(column.name, 1))
            return _of_table(values.join(table.labels.filter(regex=r"^\.?chain$")))
        path, source = source, read_tree(source, ("posterior", "sample_stats"))
        if source is None:
            raise InputError(f"{path} is no complete netCDF file in ArviZ's layout.")
    if isinstance(source, xr.DataTree):
        groups = {name: child.to_dataset() for name, child in source.children.items()}
        return _of_groups(groups.get("posterior", source.to_dataset()), groups.get("sample_stats"))
    if isinstance(source, xr.Dataset):
        return _of_groups(source, None)
    if isinstance(getattr(source, "posterior", None), xr.Dataset):
        return _of_groups(source.posterior, getattr(source, "sample_stats", None))
    if isinstance(source, Mapping):
        try:
            columns = {str(name): np.asarray(x, float)[None] for name, x in source.items()}
            entries = (flattened(*each).items() for each in columns.items())
            source = pd.DataFrame({name: x[0] for each in entries for name, x in each})
        except (ValueError, TypeError, IndexError):
            raise InputError(
                "The draws are not valid: give equally many numbers for each name."
            ) from None
    if isinstance(source, pd.DataFrame):
        return _of_table(source.reset_index() if "chain" in source.index.names else source)
    raise InputError(
        f"source = {source!r} is not valid: give a file, a data frame or ArviZ's InferenceData."
    )


def _of_groups(posterior: xr.Dataset, statistics: Any) -> tuple[Draws, np.ndarray | None]:
    if "draw" not in posterior.dims:
        raise InputError("The draws have no dimension `draw`: give ArviZ's group `posterior`.")
    posterior = posterior if "chain" in posterior.dims else posterior.expand_dims("chain")
    draws: Draws = {}
    for name, values in posterior.data_vars.items():
        if "draw" in values.dims and values.dtype.kind in "iufb":
            draws |= flattened(_name(name), values.transpose("chain", "draw", ...).values)
    if statistics is None or "diverging" not in statistics:
        return draws, None
    flags = statistics["diverging"].values.astype(bool)
    return draws, flags if flags.shape == (
        posterior.sizes["chain"],
        posterior.sizes["draw"],
    ) else None


def _of_table(table: pd.DataFrame) -> tuple[Draws, np.ndarray | None]:
    table = table.set_axis([_name(heading) for heading in table.columns], axis=1)
    if table.columns.has_duplicates:
        raise InputError(
            f"The draws have two columns {table.columns[table.columns.duplicated()][0]!r}."
        )
    for counter in table.columns.intersection(["draw", ".draw"])[:1]:
        table = table.sort_values(counter, kind="stable")
    key = table.columns.intersection(["chain", ".chain"])
    chains = [part for _, part in table.groupby(key[0], dropna=False)] if len(key) else [table]
    if len({len(part) for part in chains}) > 1:
        lengths = ", ".join(f"{len(part):,}" for part in chains[:8])
        raise InputError(f"The chains have {lengths} draws: give each equally many.")
    draws = {}
    for name in table.columns if len(table) else ():
        try:
            if name == "divergent__" or not _COUNTER.fullmatch(name):
                draws[name] = np.array([part[name] for part in chains], float)
        except (ValueError, TypeError):
            raise InputError(f"The draws of {name} are not all numbers.") from None
    diverging = draws.pop("divergent__", None)
    return draws, None if diverging is None else diverging > 0


def _name(heading: Any) -> str:
    """`volatility[0]` as `volatility.0`. ArviZ heads a frame ('posterior', name, coordinate)."""
    text = str(heading).strip().replace("/", "-")
    if words := re.findall(r"'([^']*)'", text) * text.startswith("('"):
        other = f"{text}__" if words[0] in _OTHER_GROUPS else words[0]
        text = words[1] if words[0] == "posterior" and len(words) > 1 else other
    return re.sub(r"\[([\d, ]+)\]$", lambda x: "." + x[1].replace(" ", "").replace(",", "."), text)


def _check(draws: Draws) -> None:
    if not 0 < len(draws) <= _MOST_QUANTITIES:
        raise InputError(
            f"The draws hold {len(draws):,} quantities: give 1 to {_MOST_QUANTITIES:,}, each a "
            "column of numbers."
        )
    for name, values in draws.items():
        if values.shape[1] < _FEWEST_DRAWS:
            raise InputError(
                f"A chain has {values.shape[1]} draws: give at least {_FEWEST_DRAWS}. For a short "
                "list of cases, use `jaxalm.Mixture`."
            )
        for chain, draw in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f"{name} is {values[chain, draw]} in draw {draw + 1:,} of chain {chain + 1}: give "
                "finite numbers."
            )
    if not any(np.ptp(values) for values in draws.values()):
        raise InputError("The draws never change: give the values to the market itself.")
