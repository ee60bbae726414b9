"""Each collective pension of a study, without a longevity shock and with one."""

import dataclasses
from typing import Any

import numpy as np

import jaxalm
from jaxalm import AbstractStrategy, Member, Result
from jaxalm.retirement import CollectivePension

from ...._study import Setting

# The fall in mortality that Solvency II's standard formula assumes.
_USUAL_SHOCK = 0.2
_CUTS = (
    "cut_probability",
    "mean_cut_count",
    "mean_cut_frequency",
    "mean_summed_cut",
    "mean_deepest_cut",
)
_AT_85 = ("median_payment_at_85", "median_pension_at_85")


@dataclasses.dataclass(frozen=True)
class Pool:
    """A collective pension in the study's first market.

    Attributes:
        pension: With the shock that was tried, and the age at which it starts.
        unshocked, shocked: Its statistics of cuts, on the same market paths.
        funding_ratios: Of some paths as the study gives them, before each birthday's review.
    """

    pension: CollectivePension
    unshocked: Result
    shocked: Result
    funding_ratios: np.ndarray


def examine_pools(setting: Setting) -> dict[str, Pool]:
    """By label. Members who differ only in how they save have the same cuts, so one stands in."""
    found: dict[str, Pool] = {}
    seen: list[Any] = []
    for label, strategy in setting.strategies.items():
        pension = strategy.pension if isinstance(strategy, Member) else strategy
        is_new = isinstance(pension, CollectivePension) and not any(pension is x for x in seen)
        if is_new and setting.applicable(strategy, _CUTS):
            seen.append(pension)
            found[label] = _examine(setting, label, strategy)
    return found


def _examine(setting: Setting, label: str, strategy: AbstractStrategy) -> Pool:
    pension: Any = strategy._bought() if isinstance(strategy, Member) else strategy
    key = "pension." * isinstance(strategy, Member) + "longevity_shock"
    shock, results = float(pension.longevity_shock) or _USUAL_SHOCK, []
    names = setting.applicable(strategy, [*_CUTS, *_AT_85])
    options: Any = {**setting.options, "ruin_estimator": "count"}
    for size in (0.0, shock):
        with setting.progress(f"Longevity shock of {100 * size:g} %: {label}") as progress:
            changed = strategy.replace(**{key: size})
            results.append(
                jaxalm.simulate(
                    setting.market, changed, statistics=names, progress=progress, **options
                )
            )
    paths = setting.sample_paths(strategy)
    period = paths.clock.steps_per_year
    ratios = np.asarray(paths["funding_ratio"])[:, period - 1 :: period][:, -pension.years :]
    return Pool(pension.replace(longevity_shock=shock), results[0], results[1], ratios)
