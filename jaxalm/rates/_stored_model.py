"""A market as a line of text, which a scenario set or a posterior carries with it.

The text reads like the call that makes the market. It is parsed and never run.
"""

import ast
import dataclasses
from typing import Any

import numpy as np

from .._core import AbstractMarket, AbstractModel
from .._markets import Vasicek
from ._base import AbstractRateMarket
from ._curves import FlatCurve, SvenssonCurve, ZeroCurve
from ._markets import Cascade, G2Market, Pepp
from ._parts import G2, Equity

_KINDS = (G2Market, Cascade, Pepp, FlatCurve, SvenssonCurve, ZeroCurve, G2, Equity, Vasicek)


def written_model(market: AbstractMarket, more: tuple[type, ...] = ()) -> str | None:
    """With every digit; or `None` if some part's class is of no rate market and not in `more`."""
    try:
        return _written(market, _KINDS + more)
    except LookupError:
        return None


def read_model(text: Any, more: tuple[type, ...] = ()) -> Any:
    """The market in `written_model`'s text or in a `repr`; or `None` if that is incomplete."""
    try:
        market = _read(ast.parse(text, mode="eval").body, _KINDS + more)
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError, MemoryError):
        return None
    return market if isinstance(market, (AbstractRateMarket, *more)) else None


def _written(value: Any, kinds: tuple[type, ...]) -> str:
    if isinstance(value, dict):
        return repr({name: float(x) for name, x in value.items()})
    if not isinstance(value, AbstractModel):
        return repr(np.asarray(value).tolist())
    if type(value) not in kinds:
        raise LookupError
    fields = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    arguments = ", ".join(f"{name}={_written(x, kinds)}" for name, x in fields if x is not None)
    return f"{type(value).__name__}({arguments})"


def _read(node: ast.expr, kinds: tuple[type, ...]) -> Any:
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    kind = {each.__name__: each for each in kinds}[ast.unparse(node.func)]
    return kind(**{str(keyword.arg): _read(keyword.value, kinds) for keyword in node.keywords})
