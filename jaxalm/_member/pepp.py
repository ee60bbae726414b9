"""The tests and risk categories of the pan-European pension product (Regulation (EU) 2021/473)."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

HORIZONS = (10, 20, 30, 40)
# Annex III: the highest chance of losing purchasing power in categories 1 to 3, by horizon.
_BANDS = {
    10: (0.36, 0.4325, 0.5055),
    20: (0.27, 0.2925, 0.3155),
    30: (0.17, 0.1975, 0.2255),
    40: (0.1375, 0.1655, 0.1935),
}


class PeppTest(NamedTuple):
    """A requirement of article 14.

    Attributes:
        limit: From the years to retirement; `None` where the test does not apply.
        is_ceiling: The statistic may be at most the limit, and not at least.
    """

    article: str
    statistic: str
    limit: Callable[[int], float | None]
    is_ceiling: bool = False


PEPP_TESTS = (
    PeppTest("14(2)(a)", "pepp_loss", lambda _: 0.2, is_ceiling=True),
    PeppTest("14(2)(b)", "beats_inflation_probability", lambda years: 0.8 if years >= 40 else None),
    PeppTest("14(3)", "money_back_probability", lambda years: 0.8 if years <= 10 else 0.925),
)


def risk_bands(years: int) -> tuple[float, ...]:
    """Between the printed horizons, those of the next longer one, which are the stricter."""
    return _BANDS[min((x for x in HORIZONS if x >= years), default=HORIZONS[-1])]


def over(name: str, years: int) -> str:
    """The name of a measure or statistic for a saver with fewer years to go than the member."""
    return f"{name}_over_{years}_years"


def pepp_aliases(years: int, shorter: Iterable[int]) -> dict[str, str]:
    """For the member's own years to go, and for each of the `shorter` horizons."""
    found = _aliases(years) | {"pepp_reward": "median_indexed_multiple"}
    for horizon in shorter:
        found |= {over(name, horizon): over(x, horizon) for name, x in _aliases(horizon).items()}
    return found


def _aliases(years: int) -> dict[str, str]:
    """A category is kept exactly if the margin over inflation is not negative at its band."""
    margins = {
        f"pepp_category_{number}_margin": f"q{round(10_000 * band):04}_indexed_margin"
        for number, band in enumerate(risk_bands(years), start=1)
    }
    return {
        "money_back_probability": "negative_money_back_gap",
        "beats_inflation_probability": "negative_indexed_gap",
        "pepp_loss": "q95_contribution_loss",
        "pepp_risk_probability": "negative_indexed_margin",
        "pepp_shortfall": "deficit_indexed_margin",
        **margins,
    }
