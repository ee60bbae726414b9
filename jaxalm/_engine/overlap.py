"""Paths that are overlapping windows of one history, and so are worth far fewer."""

import math

import numpy as np

from .._core import AbstractMarket, unwrapped
from .precision import Finding


def independent_paths(market: AbstractMarket, paths: int) -> float | None:
    """What the first `paths` windows are worth; `None` if the market's paths are no windows.

    Two windows are taken to be correlated by the share of the steps that they have in common, as
    their returns are if steps are independent.
    """
    windows = unwrapped(market)._windows
    if windows is None:
        return None
    count, length = min(windows[0], paths), windows[1]
    lags = np.arange(1, min(count, length))
    return count**2 / float(count + 2 * np.sum((count - lags) * (1 - lags / length)))


def allowing_for_overlap(found: Finding, market: AbstractMarket, paths: int) -> Finding:
    worth = independent_paths(market, paths)
    if worth is None or found.path_se is None:
        return found
    if worth == 1:
        return Finding(found.value)
    return found._replace(
        path_se=found.path_se * math.sqrt((paths - 1) / (worth - 1)),
        carriers=found.carriers * worth / paths,
    )
