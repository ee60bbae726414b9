"""What the jobs on rate markets share."""

from collections.abc import Iterable, Sequence
from typing import Any

from jaxalm import InputError
from jaxalm._core import Domain, as_numbers
from jaxalm.rates import AbstractRateMarket
from jaxalm.rates import _rate_market as rate_market

from ..._study import Setting


def market_model(setting: Setting, *, needs_inflation: bool = False) -> AbstractRateMarket | None:
    """The first market without its mixture, or `None` while it is still to be fitted."""
    if not setting.market_models:
        raise InputError('needs a [market], such as model = "cascade".')
    if setting.market is None:
        return None
    try:
        model = rate_market(setting.market)
    except InputError:
        model = None
    if model is None or (needs_inflation and model._inflation is None):
        models = '"cascade" or "pepp"' if needs_inflation else '"g2", "cascade" or "pepp"'
        fits = "rates and inflation" if needs_inflation else "rates"
        raise InputError(f"needs a [market] with model = {models}, or a posterior of {fits}.")
    return model


def check_values(name: str, values: Sequence[float] | None, most: int, **limits: Any) -> None:
    """Refuse a list that is empty, too long, repeats itself or leaves its limits."""
    if values is None:
        return
    Domain(shape=(None,), **limits).check(name, as_numbers(values))
    if not 0 < len(set(values)) == len(values) <= most:
        raise InputError(f"{name} = {values} is not valid: give 1 to {most} different values.")


def in_percent(value: Any) -> str:
    """A parameter, with the digits it has up to the second decimal."""
    return f"{round(100 * float(value), 2) + 0:g} %"


def in_points(differences: Iterable[float], sign: str = "") -> str:
    """The range of some differences between returns, in percentage points."""
    values = [round(100 * x, 2) + 0 for x in differences]
    sign = "+" if min(values) < 0 else sign
    return " to ".join(dict.fromkeys(f"{x:{sign}.2f}" for x in (min(values), max(values))))
