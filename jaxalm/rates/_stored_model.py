"""A rate market as a line of text, which an exported scenario set carries with it.

The text reads like the call that makes the market. It is parsed and never run.
"""

import ast
import dataclasses
from typing import Any

import numpy as np

from .._core import AbstractModel
from .._markets import Vasicek
from ._base import AbstractRateMarket
from ._curves import FlatCurve, SvenssonCurve, ZeroCurve
from ._markets import Cascade, G2Market, Pepp
from ._parts import G2, Equity

_KINDS = (G2Market, Cascade, Pepp, FlatCurve, SvenssonCurve, ZeroCurve, G2, Equity, Vasicek)


def written_model(market: AbstractRateMarket) -> str | None:
    """With every digit; or `None` if some part is of a user's own class."""
    try:
        return _written(market)
    except LookupError:
        return None


def read_model(text: Any) -> AbstractRateMarket | None:
    """The market in `written_model`'s text or in a `repr`; or `None` if that is incomplete."""
    try:
        market = _read(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError, MemoryError):
        return None
    return market if isinstance(market, AbstractRateMarket) else None


def _written(value: Any) -> str:
    if not isinstance(value, AbstractModel):
        return repr(np.asarray(value).tolist())
    if type(value) not in _KINDS:
        raise LookupError
    fields = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    arguments = ", ".join(f"{name}={_written(x)}" for name, x in fields if x is not None)
    return f"{type(value).__name__}({arguments})"


def _read(node: ast.expr) -> Any:
    if not isinstance(node, ast.Call):
        return ast.literal_eval(node)
    kind = {each.__name__: each for each in _KINDS}[ast.unparse(node.func)]
    return kind(**{str(keyword.arg): _read(keyword.value) for keyword in node.keywords})
