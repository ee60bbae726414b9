"""Percent against fraction and level against return: settled by the evidence, or refused."""

import re

import numpy as np

from jaxalm._core import InputError

UNITS = ("percent", "fraction")
KINDS = ("level", "return", "log_return")

# "60% equity" names a portfolio and not a unit, so a sign after a digit does not count.
_PERCENT = re.compile(
    r"(?<!\d)(?<!\d )%|(?<![a-z])(pct|per ?cent(age)?|prozent|pcpa|pcch)(?![a-z])", re.I
)
_FRACTION = re.compile(r"(?<![a-z])(fraction|decimal)(?![a-z])", re.I)
_BASIS_POINTS = re.compile(r"(?<![a-z])(bps?|basis ?points?|basispunkte?n?)(?![a-z])", re.I)
_LEVEL = re.compile(r"index|price|close|level|kurs|preis|(?<![a-z])nav(?![a-z])|= ?100", re.I)
_CHANGE = re.compile(r"return|rendite|change|änderung|(?<![a-z])rate|yield|zins|yoy", re.I)
_LOGARITHM = re.compile(r"(?<![a-z])(log|ln)(?![a-z])|log_?ret", re.I)
# Few rates or returns are typically above this, even in percent.
_LARGEST_TYPICAL_RATE = 25


def plain_unit(values: np.ndarray, heading: str) -> str | None:
    """The unit where heading and values agree so clearly that no option should overrule them."""
    return "percent" if _PERCENT.search(heading) and np.median(np.abs(values)) > 1 else None


def settle_unit(values: np.ndarray, heading: str) -> tuple[str, str]:
    """The unit of rates or returns, and the reason."""
    size = np.abs(values)
    percent = bool(_PERCENT.search(heading))
    small_swings = swings(values) and size.max() < 1 and values.std() < 0.15
    if percent and not small_swings:
        return "percent", "the heading says so"
    if not percent and not _BASIS_POINTS.search(heading):
        if _FRACTION.search(heading) and np.median(size) < 1:
            return "fraction", "the heading says so"
        if small_swings:
            return "fraction", "the values swing around zero like returns and stay far below 1"
        rates = np.median(size) < _LARGEST_TYPICAL_RATE and not _like_growth_factors(values)
        if rates and np.mean(size > 1) > 0.1:
            return "percent", "many values are above 1"
    raise InputError(
        f"The values ({_span(values)}) do not show whether they are percent or fractions. "
        'Set `unit` to "percent" if 5 means 5 %, or to "fraction" if 0.05 does.'
    )


def settle_kind(values: np.ndarray, heading: str, unit: str | None) -> tuple[str, str]:
    """Whether the values are levels or returns, and the reason."""
    if not _LOGARITHM.search(heading):
        if swings(values):
            return "return", "the values keep changing sign"
        percent = unit or _PERCENT.search(heading)
        if not percent and np.median(values) > _LARGEST_TYPICAL_RATE:
            return "level", "the values are too large for returns"
        named_level = _LEVEL.search(heading) and not _CHANGE.search(heading)
        if not percent and named_level and values.min() > 0:
            return "level", "the heading says so and every value is positive"
    raise InputError(
        f"The values ({_span(values)}) do not show whether they are levels or returns. Set "
        '`kind` to "level" for prices or an index, "return" for simple returns, or "log_return".'
    )


def swings(values: np.ndarray) -> bool:
    """Returns change sign often; levels never do, and interest rates seldom."""
    signs = np.sign(values)
    return len(values) >= 12 and bool(np.mean(signs[1:] * signs[:-1] < 0) >= 0.2)


def _like_growth_factors(values: np.ndarray) -> bool:
    return bool(values.min() > 0.5 and values.max() < 1.5)


def _span(values: np.ndarray) -> str:
    return f"{values.min():g} to {values.max():g}"
