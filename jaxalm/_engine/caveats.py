"""When a standard error cannot be trusted, in sentences."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from .._core import AbstractMarket, is_sampled, unwrapped
from .precision import Finding
from .statistics import Statistic

# With fewer, nominal 95 % intervals miss too often; see docs/validation.md.
LEAST_CARRIERS = 15
# Measures that grow as the exponential of log returns.
_AMOUNT = re.compile(r"^(?!.*log_).*(wealth|multiple|pension|payment|benefit|capital)")


def caveats(
    market: AbstractMarket,
    statistics: Sequence[Statistic],
    findings: Sequence[Finding],
    paths: int,
    risk_aversion: float,
) -> tuple[str, ...]:
    """One for each kind of doubt, with the statistics that it concerns in any setting."""
    doubts: dict[str, list[str]] = {}
    is_heavy = unwrapped(market)._has_heavy_tails
    for statistic, found in zip(statistics, findings, strict=True):
        if found.path_se is not None:
            may_not_exist = is_heavy and _needs_moments(statistic, risk_aversion)
            for doubt in _doubts(statistic, found, paths, may_not_exist):
                doubts.setdefault(doubt, []).append(statistic.name)
    more = "Use a larger set." if market._stored_paths else "Run more paths."
    sentences = {
        "tails": "{} may not exist: in this market's heavy tails the worst or best paths have no "
        "limit, unless the strategy sets one. The figure describes these paths only, and its "
        "standard error is no bound. Quantiles are safe.",
        "paths": f"Only a few of the {paths:,} paths carry {{}}, which may be off by much more "
        f"than the standard error. {more}",
        "draws": "Only a few of the parameter draws carry {}, which may be off by much more than "
        "the standard error, or not exist. Fit with more draws, or use a quantile.",
        "never": f"None of the {paths:,} paths counts towards {{}}. That shows a probability "
        f"below about {_bound(paths)}, not that it is 0.",
        "always": f"All {paths:,} paths count towards {{}}. That shows a probability within "
        f"about {_bound(paths)} of certainty, not certainty.",
    }
    return tuple(text.format(listed(doubts[k])) for k, text in sentences.items() if k in doubts)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _doubts(statistic: Statistic, found: Finding, paths: int, may_not_exist: bool) -> Iterator[str]:
    value, path_se = np.asarray(found.value), np.asarray(found.path_se)
    is_random = np.vectorize(is_sampled)(value, path_se)
    is_thin = np.any((found.carriers < LEAST_CARRIERS) & is_random)
    if may_not_exist and is_random.any():
        yield "tails"
    elif is_thin or _lacks_tail(statistic, found, paths):
        yield "paths"
    elif np.any((found.draw_carriers < LEAST_CARRIERS) & (found.draws_variance > path_se**2)):
        yield "draws"
    if statistic.is_probability:
        # The mean of an indicator cannot show whether chance played any part.
        could_differ = (found.varies > 0) | (statistic.summary == "mean")
        for doubt, end in (("never", 0), ("always", 1)):
            if np.any((value == end) & (path_se == 0) & could_differ):
                yield doubt


def _lacks_tail(statistic: Statistic, found: Finding, paths: int) -> bool:
    """Whether so few paths lie beyond a quantile that they may show no spread at all."""
    beyond = paths * min(statistic.level, 1 - statistic.level)
    return statistic.summary in ("q", "es") and beyond < LEAST_CARRIERS and np.any(found.varies)


def _needs_moments(statistic: Statistic, risk_aversion: float) -> bool:
    is_amount = bool(_AMOUNT.match(statistic.measure))
    if statistic.summary == "cara":
        return is_amount == (risk_aversion == 0)
    if statistic.is_equivalent:
        return risk_aversion != 1
    is_upper_tail = statistic.summary == "es" and statistic.level > 0.5
    return is_amount and (statistic.summary in ("mean", "std") or is_upper_tail)


def _bound(paths: int) -> str:
    """The rule of three: the largest probability that 5 % of such runs would not see."""
    percent = min(300 / paths, 100)
    return f"{percent:.{max(-math.floor(math.log10(percent)), 0)}f} %"
