"""From an xarray dataset to the fields of a scenario set."""

from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import numpy as np

from .._core import Assumptions, InputError, check_count, double_precision, suggestion
from .._engine import SAMPLINGS, unit_size
from ..rates import _DRAWN as DRAWN
from ..rates import _FACTORS as FACTORS
from ..rates import _SCENARIO_FORMAT as SCENARIO_FORMAT
from ..rates import _read_model as read_model
from .prices import Origin
from .series import check_levels, check_rates, check_returns, level_returns

if TYPE_CHECKING:
    import xarray as xr

# Each field's variable as a series of returns, and as an index.
_NAMES = {
    "equity_returns": ("equity_return", "equity_index"),
    "cash_returns": ("cash_return", "money_account"),
    "bond_returns": ("bond_return", "bond_index"),
    "inflation": ("inflation", "price_index"),
}
_CHECKED_PATHS = 16
# A model whose parameters were kept to six digits gives the zero rates back within this.
_RATE_TOLERANCE = 2e-6


def dataset_fields(dataset: "xr.Dataset", steps_per_year: int | None) -> dict[str, Any]:
    """Returns stand at the end of their step. Rates stand at its start if the dates begin at 0."""
    dataset = _checked(dataset)
    steps_per_year, has_outset = _clock(dataset, steps_per_year)
    fields: dict[str, Any] = {"steps_per_year": steps_per_year, "_unit": _unit(dataset)}
    for field, names in _NAMES.items():
        if (name := next((x for x in names if x in dataset), None)) is None:
            continue
        series, is_index = dataset[name], name == names[1]
        if field == "equity_returns" and "asset" in series.dims:
            assets = {str(x): series.sel(asset=x) for x in series["asset"].values}
            fields[field] = {
                asset: _returns(x, f"{name} of {asset}", is_index, has_outset, steps_per_year)
                for asset, x in assets.items()
            }
        else:
            values = _returns(series, name, is_index, has_outset, steps_per_year)
            fields[field] = np.log1p(values) if name == "price_index" else values
    if "safe_rate" in dataset:
        rates = _matrix(dataset["safe_rate"])[:, : dataset.sizes["time"] - has_outset]
        check_rates("safe_rate", rates, _place(dataset, 0))
        fields["safe_rates"] = rates
    return fields | (_origin(dataset, steps_per_year) or _curve(dataset))


def _checked(dataset: Any) -> "xr.Dataset":
    if not hasattr(dataset, "data_vars") or not {"path", "time"} <= set(dataset.dims):
        raise InputError(
            "The scenarios are not valid: give an xarray Dataset with the dimensions path and time."
        )
    version = dataset.attrs.get("format_version", SCENARIO_FORMAT)
    if version != SCENARIO_FORMAT:
        raise InputError(
            f"The scenario set has format {version}, but this jaxalm reads format "
            f"{SCENARIO_FORMAT}. Upgrade jaxalm."
        )
    if not set(_NAMES["equity_returns"]) & set(dataset):
        names = list(map(str, dataset))
        raise InputError(
            f"The dataset has no equity_return or equity_index.{suggestion('equity_index', names)} "
            f"It has {', '.join(names)}: rename them."
        )
    for name in ("time", "term"):
        if name in dataset.indexes and not dataset.indexes[name].is_monotonic_increasing:
            dataset = dataset.sortby(name)
    return dataset


def _clock(dataset: "xr.Dataset", steps_per_year: int | None) -> tuple[int, bool]:
    """The steps in a year, and whether the first date is the outset rather than a step's end."""
    time = dataset["time"]
    is_in_years = time.attrs.get("units") in ("year", "years") and time.dtype.kind in "iuf"
    if steps_per_year is None and not is_in_years:
        raise InputError("steps_per_year is missing, and time is not in years: give 1, or 12.")
    has_returns = "equity_return" in dataset
    if time.dtype.kind not in "iuf" or "time" not in dataset.coords:
        check_count("steps_per_year", steps_per_year, 1, 366)
        return int(steps_per_year or 0), not has_returns
    times = time.values.astype(float)
    lengths = np.diff(times) if len(times) > 1 else times
    length = float(np.median(lengths))
    for index in np.flatnonzero(np.abs(lengths - length) > 0.02 * length)[:1]:
        raise InputError(
            f"time goes from {times[index]:g} to {times[index + 1]:g}, where other steps take "
            f"{length:g}. Give every date, in equal steps."
        )
    if is_in_years and length > 0:
        steps_per_year = steps_per_year or round(1 / length)
        if abs(steps_per_year * length - 1) > 0.02:
            raise InputError(
                f"time has steps of {length:g} years, which does not make {steps_per_year} a year."
            )
    check_count("steps_per_year", steps_per_year, 1, 366)
    has_levels = any(index in dataset and x not in dataset for x, index in _NAMES.values())
    return int(steps_per_year or 0), not has_returns or bool(has_levels and times[0] == 0)


def _matrix(series: "xr.DataArray", *more: str) -> np.ndarray:
    if set(series.dims) != {"path", "time", *more}:
        wanted = ", ".join(("path", "time", *more))
        raise InputError(f"{series.name} runs over {series.dims}: give it over {wanted}.")
    if series.dtype.kind not in "iuf":
        raise InputError(f"{series.name} is not valid: give numbers.")
    return series.transpose("path", "time", *more).values


def _place(source: Any, first: int) -> Any:
    paths, times = source["path"].values, source["time"].values
    return lambda path, step: f"path {paths[path]}, time {times[first + step]}"


def _returns(
    series: "xr.DataArray", name: str, is_index: bool, has_outset: bool, steps_per_year: int
) -> np.ndarray:
    values = _matrix(series)
    if not is_index:
        check_returns(name, values[:, has_outset:], steps_per_year, _place(series, has_outset))
        return values[:, has_outset:]
    if not has_outset or values.shape[1] < 2:
        raise InputError(f"{name} needs a value at time 0 and at the end of each step.")
    check_levels(name, values, _place(series, 0), "Name a series of returns for what it is.")
    return level_returns(values)


def _unit(dataset: "xr.Dataset") -> int:
    """Our own export's antithetic pairs or replicates, as long as they are whole and in order."""
    paths, sampling = dataset["path"].values, dataset.attrs.get("sampling")
    if sampling not in SAMPLINGS or not np.array_equal(paths, np.arange(1, len(paths) + 1)):
        return 1
    unit = unit_size(sampling, len(paths))
    return 1 if len(paths) % unit else unit


def _curve(dataset: "xr.Dataset") -> dict[str, Any]:
    if "zero_rate" not in dataset:
        return {}
    rates = _matrix(dataset["zero_rate"], "term")
    check_rates("zero_rate", rates, _place(dataset, 0))
    return {"zero_rates": rates, "terms": dataset["term"].values}


def _origin(dataset: "xr.Dataset", steps_per_year: int) -> dict[str, Any]:
    """The model of our own export, unless the set has been changed so that it does not fit."""
    market = read_model(dataset.attrs.get("model", dataset.attrs.get("market")))
    if market is None or dataset["time"].values[0] != 0:
        return {}
    names = FACTORS[: len(market.initial_state)]
    drawn = {
        str(x).removeprefix(DRAWN): dataset[x].values for x in dataset.coords if DRAWN in str(x)
    }
    if not (set(names) <= set(dataset) and set(drawn) <= set(market.parameters())):
        return {}
    origin = Origin(market, drawn)
    states = np.stack([_matrix(dataset[name]) for name in names], axis=-1)
    if not np.isfinite(states).all() or not _gives_zero_rates(origin, states, dataset):
        return {}
    assumed = dataset.attrs.get("assumptions")
    assumed = double_precision(type(market).assumptions)(market) if assumed is None else assumed
    return {
        "_prices": origin,
        "_states": states,
        "_assumed": Assumptions._make(map(np.asarray, assumed)),
    }


def _gives_zero_rates(origin: Origin, states: np.ndarray, dataset: "xr.Dataset") -> bool:
    if "zero_rate" not in dataset:
        return True
    some = slice(None, None, len(states) // _CHECKED_PATHS + 1)
    drawn = {name: x[some] for name, x in origin.drawn.items()}
    times, terms = (dataset[name].values.astype(float) for name in ("time", "term"))
    exact = _zero_rates(origin.market, drawn, states[some], times, terms)
    return bool(np.abs(exact - _matrix(dataset["zero_rate"], "term")[some]).max() < _RATE_TOLERANCE)


@double_precision
@eqx.filter_jit
def _zero_rates(market: Any, drawn: Any, states: Any, times: Any, terms: Any) -> Any:
    def on_path(own: Any, state: Any) -> Any:
        fixed, slopes = market.replace(**own)._bond_exponent(times[:, None], terms)
        return sum((slope * state[:, k, None] for k, slope in enumerate(slopes)), fixed) / terms

    return jax.vmap(on_path)(jax.tree.map(lambda x: x.astype(float), drawn), states)
