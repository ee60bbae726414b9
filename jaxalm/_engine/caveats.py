"""When a standard error cannot be trusted, in sentences."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._core import AbstractMarket, is_sampled, unwrapped
from .batches import paths_run
from .overlap import independent_paths
from .precision import Finding
from .settings import Settings
from .statistics import Statistic

# With fewer, nominal 95 % intervals miss too often; see docs/validation.md.
LEAST_CARRIERS = 15
# Measures that grow as the exponential of log returns.
_AMOUNT = re.compile(r"^(?!.*log_).*(wealth|multiple|pension|payment|benefit|capital)")


def caveats(
    market: AbstractMarket,
    statistics: Sequence[Statistic],
    findings: Sequence[Finding],
    settings: Settings,
) -> tuple[str, ...]:
    """One for each kind of doubt, with the statistics that it concerns in any setting."""
    doubts: dict[str, list[str]] = {}
    for statistic, found in zip(statistics, findings, strict=True):
        for doubt in (*doubts_about(market, statistic, found, settings), *_ends(statistic, found)):
            doubts.setdefault(doubt, []).append(statistic.name)
    return in_sentences(market, doubts, paths_run(settings))


def doubts_about(
    market: AbstractMarket, statistic: Statistic, found: Finding, settings: Settings
) -> Iterator[str]:
    """The kinds of doubt about a statistic, or about a difference in it."""
    if found.path_se is None:
        return
    value, path_se = np.asarray(found.value), np.asarray(found.path_se)
    is_random = np.vectorize(is_sampled)(value, path_se)
    is_thin = np.any((found.carriers < LEAST_CARRIERS) & is_random)
    if statistic.summary == "deficit":  # One loss, or none, has no spread.
        is_thin |= np.any(~is_random & (found.varies > 0))
    is_heavy = unwrapped(market)._has_heavy_tails
    if is_heavy and _needs_moments(statistic, settings.risk_aversion) and is_random.any():
        yield "tails"
    elif is_thin or _lacks_tail(statistic, found, paths_run(settings)):
        yield "paths"
    elif np.any((found.draw_carriers < LEAST_CARRIERS) & (found.draws_variance > path_se**2)):
        yield "draws"


def in_sentences(
    market: AbstractMarket, doubts: Mapping[str, Sequence[str]], paths: int
) -> tuple[str, ...]:
    """From the figures that each kind of doubt concerns."""
    worth = independent_paths(market, paths)
    more = "Use a larger set." if market._stored_paths else "Run more paths."
    thin = (
        f"Only a few of the {paths:,} paths carry {{}}, which may be off by much more than the "
        f"standard error. {more}"
    )
    if worth is not None:
        thin = (
            f"The windows of this history overlap, and are worth about {worth:.0f} independent "
            "paths. Standard errors allow for that, but are rough for {}."
        )
    bound = _bound(worth or paths)
    sentences = {
        "tails": "{} may not exist: in this market's heavy tails the worst or best paths have no "
        "limit, unless the strategy sets one. The figure describes these paths only, and its "
        "standard error is no bound. Quantiles are safe.",
        "paths": thin,
        "draws": "Only a few of the parameter draws carry {}, which may be off by much more than "
        "the standard error, or not exist. Fit with more draws, or use a quantile.",
        "never": f"None of the {paths:,} paths counts towards {{}}. That shows a probability "
        f"below about {bound}, not that it is 0.",
        "always": f"All {paths:,} paths count towards {{}}. That shows a probability within "
        f"about {bound} of certainty, not certainty.",
        "jump": "No single figure gives {}: the statistic jumps or bends sharply at this very "
        "value. Sweep the parameter.",
    }
    texts = (text.format(listed(doubts[k])) for k, text in sentences.items() if k in doubts)
    return tuple(text.replace("the", "The", text.startswith("the ")) for text in texts)


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _ends(statistic: Statistic, found: Finding) -> Iterator[str]:
    """Whether a probability is 0 or 1 for no better reason than that no path differed."""
    if statistic.is_probability and found.path_se is not None:
        # The mean of an indicator cannot show whether chance played any part.
        could_differ = (found.varies > 0) | (statistic.summary == "mean")
        for doubt, end in (("never", 0), ("always", 1)):
            if np.any((found.value == end) & (found.path_se == 0) & could_differ):
                yield doubt


def _lacks_tail(statistic: Statistic, found: Finding, paths: int) -> bool:
    """Whether so few paths lie beyond a quantile that they may show no spread at all."""
    beyond = paths * min(statistic.level, 1 - statistic.level)
    is_short = statistic.summary in ("q", "es") and beyond < LEAST_CARRIERS
    return is_short and bool(np.any(found.varies))


def _needs_moments(statistic: Statistic, risk_aversion: float) -> bool:
    is_amount = bool(_AMOUNT.match(statistic.measure))
    if statistic.summary == "cara":
        return is_amount == (risk_aversion == 0)
    if statistic.is_equivalent:
        return risk_aversion != 1
    is_upper_tail = statistic.summary == "es" and statistic.level > 0.5
    return is_amount and (statistic.summary in ("mean", "std") or is_upper_tail)


def _bound(paths: float) -> str:
    """The rule of three: the largest probability that 5 % of such runs would not see."""
    percent = min(300 / paths, 100)
    return f"{percent:.{max(-math.floor(math.log10(percent)), 0)}f} %"
