"""Charts of the fair rules."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxalm.participation import _VARIANTS as VARIANTS
from jaxalm.participation import FactorWarning, LognormalReturns, Rule, fair_rule

from ...._report import COLOURS, GREY, Chart, drawing, percent
from ..wording import variant_label

VARIANT_COLOURS = dict(zip(VARIANTS, COLOURS, strict=False))
_POINTS = 25


def rules_chart(rules: Mapping[str, Rule], returns: Any) -> Chart:
    """What members receive and what the fund keeps, against the year's return."""
    earned = returns.mean + returns.std * np.linspace(-2, 2.5, 901)
    caption = "The dashed line passes on everything, losses included."
    with drawing(caption, panels=2, height=3.6) as chart:
        credited, kept = chart.axes
        for variant, rule in rules.items():
            rates, colour = np.asarray(rule.credited(earned)), VARIANT_COLOURS[variant]
            credited.plot(earned, rates, color=colour, label=variant_label(variant))
            kept.plot(earned, earned - rates, color=colour)
        credited.autoscale_view()
        credited.set_ylim(credited.get_ylim())
        credited.plot(earned, earned, color=GREY, ls="--", lw=1)
        kept.axhline(0, color=GREY, ls="--", lw=1)
        credited.set(title="Credited to members", xlabel="Return of the assets in the year")
        kept.set(title="Kept by the fund", xlabel="Return of the assets in the year")
        credited.legend(loc="upper left")
        percent(credited.xaxis, credited.yaxis, kept.xaxis, kept.yaxis)
    return chart


def dependence_chart(
    returns: Any, minimum_rate: float, cap: float | None, threshold: float | None
) -> Chart:
    """The solved terms for lognormal returns of the same mean and other standard deviations."""
    spreads = np.minimum(max(returns.std, 1e-3) * np.linspace(0.5, 1.75, _POINTS), 2)
    others = LognormalReturns(mean=min(returns.mean, 1), std=spreads)
    given: dict[str, Any] = {
        "proportional": {},
        "capped": {"cap": cap},
        "threshold": {"threshold": threshold},
    }
    caption = "For lognormal returns with the same mean. The dotted line marks this study's."
    with (
        drawing(caption, panels=2, height=3.4) as chart,
        warnings.catch_warnings(action="ignore", category=FactorWarning),
    ):
        factors, levels = chart.axes
        for variant, keys in given.items():
            # Far beyond the returns a threshold has no finite factor at the lower spreads.
            if None not in keys.values() and np.all(
                others.excess(keys.get("threshold", -0.99)) > 0
            ):
                rule = fair_rule(variant, others, minimum_rate, **keys)
                _line(factors, spreads, rule.factor, variant)
        _line(levels, spreads, fair_rule(3, others, minimum_rate).cap, "fair-cap")
        _line(levels, spreads, fair_rule(5, others, minimum_rate).threshold, "fair-threshold")
        levels.axhline(
            2 * returns.mean - minimum_rate, c=GREY, ls="--", lw=1, label="Rule of thumb"
        )
        factors.set_ylim(0, min(factors.get_ylim()[1], 2))
        for ax, title in ((factors, "Fair share passed on"), (levels, "Fair cap and threshold")):
            ax.axvline(returns.std, color=GREY, ls=":", lw=1)
            ax.set(title=title, xlabel="Standard deviation of the yearly return")
            ax.legend()
            percent(ax.xaxis, ax.yaxis)
    return chart


def _line(ax: Any, spreads: np.ndarray, values: Any, variant: str) -> None:
    ax.plot(spreads, values, color=VARIANT_COLOURS[variant], label=variant_label(variant))
