"""What a backtest found, in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from jaxalm._core import RUIN_LEVEL

from ...._report import Number, headline, listed, who_wins
from .charts import contract_label
from .compute import BacktestResult, dates_of_extremes

_CONTESTED = ("mean_return", "real_mean_return", "path_volatility", "max_drawdown")


def opening(result: BacktestResult) -> list[str]:
    design, *rivals = result.datasets
    course, reserve = _course(design, result.design), [*_reserve(result.design)]
    paragraphs = [" ".join([course, *reserve[:1]])]
    if rivals:
        figures: Any = {name: _figures(found) for name, found in result.datasets.items()}
        against = f"{design} is compared with {listed(rivals)} on the same history."
        ruined = [
            f"The reserve of {name} ran out." for name in rivals if _ran_out(result.datasets[name])
        ]
        verdict = [*who_wins(figures), _worst_contracts(result.datasets), *ruined]
        paragraphs.append(" ".join([against, *verdict]))
    return [*paragraphs, " ".join([_certainty(design, result.design), *reserve[1:]])]


def _figures(found: xr.Dataset) -> dict[str, tuple[float, None]]:
    return {name: (float(found[name]), None) for name in _CONTESTED if name in found}


def _shown(found: xr.Dataset, name: str, suffix: str = "") -> str:
    result: Any = {name: (float(found[name + suffix]), None)}
    return headline(name, result)


def _ran_out(found: xr.Dataset) -> bool:
    return "min_reserve_ratio" in found and bool(found["min_reserve_ratio"] < RUIN_LEVEL)


def _course(design: str, found: xr.Dataset) -> str:
    dates = dates_of_extremes(found)
    return (
        f"From {dates['first']} to {dates['last']}, {design} earned an effective "
        f"{_shown(found, 'mean_return')} a year, with a path volatility of "
        f"{_shown(found, 'path_volatility')} and a deepest fall of {_shown(found, 'max_drawdown')}."
    )


def _reserve(found: xr.Dataset) -> Iterator[str]:
    if "min_reserve_ratio" not in found:
        return
    dates = dates_of_extremes(found)
    yield (
        f"Its reserve {'ran out' if _ran_out(found) else 'held'}, and was lowest in "
        f"{dates['min_reserve_ratio']} at {_shown(found, 'min_reserve_ratio')} of assets."
    )
    if "required_reserve_ratio" in found:
        yield (
            f"In the real one, an opening reserve of {_shown(found, 'required_reserve_ratio')} "
            "would just have been enough, had the target reserve been changed by as much."
        )


def _worst_contracts(datasets: Mapping[str, xr.Dataset]) -> str:
    """The unluckiest saver of the first plan's middle term."""
    chosen = {
        name: found.isel(plan=0, years=(found.sizes["years"] - 1) // 2)
        for name, found in datasets.items()
    }
    own = next(iter(chosen.values()))
    contract = contract_label(own.plan.item(), own.years.item()).lower()
    returns = [f"{_shown(x, 'lowest_annual_return')} with {name}" for name, x in chosen.items()]
    return f"The worst contract ({contract}) earned a yearly {listed(returns)}."


def _certainty(design: str, found: xr.Dataset) -> str:
    if "resamples" not in found.attrs:
        return "This is one history: it can refute a rule, but not prove one."
    low, high = (_shown(found, "mean_return", end) for end in ("_low", "_high"))
    text = (
        f"This is one history. In {100 * found.attrs['level']:g} % of "
        f"{found.attrs['resamples']:,} others, pieced together from its months, {design} earns "
        f"between {low} and {high}."
    )
    if (ruin := "resampled_ruin_probability") in found:
        share = Number.of(ruin, found[ruin], found[f"{ruin}_se"]) if found[ruin] else "none"
        text += f" Its reserve runs out in {share} of them."
    return text
