"""The derivatives that a search follows, against a program that shares no code with the engine."""

import numpy as np
import pytest

from jaxalm import Lognormal
from jaxalm.optimise import sensitivities
from jaxalm.retirement import Heirs, LifeTable


def plain_model(equity, bond, luck, equity_share, switch_margin):
    """Each path's outcome in NumPy, with every switch a hard one."""
    survival = LifeTable.published("population").survival(65)
    priced = LifeTable.published("dav1994r").cohort(1937)
    values = [priced.survival(65 + t) @ 1.045 ** -np.arange(47 - t) for t in range(47)]
    wealth, growth = np.full(len(luck), 99_670.0), 1.0
    drawing, ran_out = np.ones(len(luck), bool), np.zeros(len(luck), bool)
    for t, premium in enumerate(100_000 * np.array(values) / values[0]):
        drawing &= luck < survival[t]
        ran_out |= drawing & (wealth < 7136)
        switches = drawing & (ran_out | (wealth > premium + switch_margin))
        wealth, drawing = wealth - premium * switches, drawing & ~switches
        if t < 46:
            earned = bond[t] + equity_share * (equity[t] - bond[t])
            wealth, growth = (0.994 * wealth - 7136 * drawing) * earned, 0.994 * growth * earned
    wealth -= 7136 * drawing
    return {
        "mean_final_wealth": wealth,
        "mean_discounted_wealth": wealth / growth,
        "loss_probability": 1.0 * (wealth < 0),
        "lifetime_ruin_probability": 1.0 * ran_out,
    }


@pytest.mark.extended
def test_sensitivities_are_differences_of_the_unsmoothed_model():
    generator, paths = np.random.default_rng(0), 200_000
    first, second = generator.standard_normal((2, 46, paths), np.float32)
    equity = np.exp(0.1307 + 0.2538 * first)
    bond = np.exp(0.0743 + 0.0528 * (0.135 * first + (1 - 0.135**2) ** 0.5 * second))
    shocks = (equity, bond, generator.random(paths))
    # Away from the safest mix, where the loss probability has no slope in the equity share.
    point = {"equity_share": 0.5, "switch_margin": 15_000}
    statistics = ["mean_final_wealth", "mean_discounted_wealth"]
    statistics += ["loss_probability", "lifetime_ruin_probability"]
    ours = sensitivities(
        Lognormal(), Heirs(**point), statistics=statistics, parameters=point, paths=400_000
    )
    for name, value in point.items():
        below, above = (plain_model(*shocks, **point | {name: x * value}) for x in (0.92, 1.08))
        for statistic in statistics:
            slopes = (above[statistic] - below[statistic]) / (0.16 * value)
            derivative, se = ours.loc[statistic, name]
            tolerance = 4 * np.hypot(se, slopes.std() / paths**0.5)
            assert derivative == pytest.approx(slopes.mean(), abs=tolerance), (statistic, name)
            # An automatic derivative misses the switches: in the margin it is 0, and would fail.
            assert name == "equity_share" or tolerance < slopes.mean() / 2
