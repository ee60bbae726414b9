"""What the heirs gain and risk, as the study stands and with other shares and switch rules."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

import jaxalm
from jaxalm import Trajectories
from jaxalm.retirement import Heirs
from jaxalm.retirement import _Offer as Offer

from ...._study import Comparison, Setting

if TYPE_CHECKING:
    import xarray as xr

_NEEDED = (
    "mean_final_wealth",
    "median_final_wealth",
    "loss_probability",
    "expected_loss",
    "lifetime_ruin_probability",
)
_USUAL = (
    "mean_final_wealth",
    "median_final_wealth",
    "std_final_wealth",
    "mean_discounted_wealth",
    "loss_probability",
    "expected_loss",
    "lifetime_ruin_probability",
    "switch_probability",
    "certainty_equivalent_wealth",
    "certainty_equivalent_without_plan",
    "real_mean_final_wealth",
    "real_median_final_wealth",
    "real_expected_loss",
)
_SWEEP_PATHS = 20_000
_NEVER = 1e30
_PAPER_MARGIN = 0.15


@dataclasses.dataclass(frozen=True)
class HeirsResult:
    """What a study of the heirs' model found. All but the comparison is of the first market.

    Attributes:
        offer: The annuity that the fund stands in for.
        choices: A sweep over the equity share and three switch rules.
    """

    comparison: Comparison
    offer: Offer
    paths: Trajectories
    choices: "xr.Dataset"


def simulate_heirs(setting: Setting) -> HeirsResult:
    heirs = setting.strategy
    assert isinstance(heirs, Heirs)
    comparison = setting.compare(setting.applicable(heirs, _USUAL), _NEEDED)
    offer = heirs.offer(setting.market)
    return HeirsResult(comparison, offer, setting.sample_paths(), _choices(setting, heirs))


def _choices(setting: Setting, heirs: Heirs) -> "xr.Dataset":
    own = float(heirs.switch_margin or 0) or _PAPER_MARGIN * float(heirs.capital)
    options: Any = {**setting.options, "paths": min(setting.settings.paths, _SWEEP_PATHS)}
    with setting.progress("Varying equity share and switch rule") as progress:
        return jaxalm.sweep(
            setting.market,
            heirs,
            {"switch_margin": [_NEVER, own, 0.0], "equity_share": np.linspace(0, 1, 11)},
            statistics=["loss_probability", "mean_discounted_wealth"],
            progress=progress,
            **options,
        )
