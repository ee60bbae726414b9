"""Fits and their markets in a reader's words."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxalm import Mixture
from jaxalm.calibration import Posterior
from jaxalm.calibration._inference import is_percent, show

from ..._report import label, listed

# A LOO difference below this, or within two standard errors, is no evidence (Sivula et al. 2020).
_SMALL_DIFFERENCE = 4
_MISSED = re.compile(r"misses the data's ([^:]+):")


def quantity_label(posterior: Posterior, name: str) -> str:
    return posterior._model.labels.get(name) or label(name)


def source_name(source: Any) -> str:
    """A file without its folders; a data set or provider's series as it is called."""
    path = Path(str(source))
    return path.name if path.is_absolute() else str(source)


def finding(posterior: Posterior) -> str:
    """The model's own sentence, with each figure's median and 90 % interval."""
    texts = {}
    for name, draws in posterior._values().items():
        if name.replace(".", "_") not in posterior._model.finding:
            continue
        field, quantiles = name.replace(".", "_"), np.quantile(draws, [0.5, 0.05, 0.95])
        texts[field] = _interval(name, quantiles)
        texts[f"effective_{field}"] = _interval(name, np.expm1(np.minimum(quantiles, 100)))
    return posterior._model.finding.format(**texts)


def _interval(name: str, quantiles: np.ndarray) -> str:
    scale, unit = (100, " %") if is_percent(name) else (1, "")
    median, low, high = scale * quantiles
    if low == high:
        return f"{median:.3g}{unit} (fixed)"
    # Enough digits to tell the interval's width to a tenth.
    decimals = int(np.clip(1 - np.floor(np.log10(high - low)), 0, 4))
    median, low, high = (f"{round(x, decimals) + 0:.{decimals}f}" for x in (median, low, high))
    return f"{median}{unit} ({low} to {high}{unit})"


def missed(posterior: Posterior) -> str:
    """What the fit misses, as a list for a sentence; empty if nothing."""
    features = [found[1] for text in posterior.misfits if (found := _MISSED.search(text))]
    return listed(features) if features else ""


def market_sentence(market: Mixture, parts: Sequence[Posterior]) -> str:
    """What a posterior market assumes, for the head of a report."""
    fits = listed([_origin(part) for part in parts])
    text = f"Each path draws its own parameters from {fits}."
    volatility, sharpe_ratio = map(float, market.assumptions())
    point: Any = market.at_mean()
    rate = getattr(point, "safe_rate", None)
    safe = "the safe rate" if rate is None else f"a safe rate of {100 * np.expm1(rate):.2f} %"
    text += (
        f" On average equities earn {100 * np.expm1(volatility * sharpe_ratio):.1f} % a year more "
        f"than {safe}, as effective rates, at a volatility of {100 * volatility:.1f} %."
    )
    prices = getattr(point, "inflation", None)
    if prices is not None:
        source = "fitted" if any(x._model.role == "inflation" for x in parts) else "assumed"
        text += f" Inflation tends to {100 * prices.long_run_mean:.1f} % a year, as {source}."
    if features := missed(parts[0]):
        text += f" This fit misses the data's {features}."
    return text


def _origin(part: Posterior) -> str:
    title = part._model.title
    title = title if title.startswith(("Vasicek", "G2")) else title[0].lower() + title[1:]
    return f"{'the fit of ' * bool(len(part.dates))}{title} ({part._extent})"


def verdict(ranking: pd.DataFrame, names: Mapping[str, str]) -> str:
    """Which fit forecasts best. `names` are what to call the rows."""
    best, *others = (f"“{names[x]}”" for x in ranking.index)
    behind, error = -ranking["difference"].iloc[1], ranking["difference_se"].iloc[1]
    is_clear = behind > max(2 * error, _SMALL_DIFFERENCE)
    weight = "more than chance would give" if is_clear else "too small to rely on"
    return (
        f"{best} forecasts the data best, ahead of {listed(others)}. Its lead of {behind:.1f} ± "
        f"{error:.1f} in the log score is {weight}."
    )


def window_sentence(posterior: Posterior, name: str, windows: pd.DataFrame) -> str:
    rows = windows.xs(name, level="parameter")
    spans = [
        f"from {show(name, values.min())} to {show(name, values.max())}"
        for values in (rows["maximum_likelihood"], rows["median"])
    ]
    return (
        f"With the data ending between {rows.index[0]} and {rows.index[-1]}, the "
        f"maximum-likelihood {quantity_label(posterior, name).lower()} ranges {spans[0]}, and its "
        f"posterior median {spans[1]}."
    )
