"""The statistics and some paths of each income, beside a fixed annuity if it has no rival."""

import dataclasses
from collections.abc import Mapping

from jaxalm import Trajectories
from jaxalm.retirement import FixedAnnuity, HybridAnnuity, WithdrawalPlan
from jaxalm.retirement import _AbstractIncome as AbstractIncome

from ...._study import Comparison, Handover, Setting
from ..pool import Pool, examine_pools
from ..tables import FixedAnnuityTable

_NEEDED = ("mean_payment", "q05_payment", "certainty_equivalent_payment")


@dataclasses.dataclass(frozen=True)
class Incomes:
    """What a study of incomes found.

    Attributes:
        incomes, paths: By label, the design first; the paths are those of the first market.
        is_real: Whether that market has inflation, so that purchasing power is compared.
        pools: The collective pensions among them.
    """

    comparison: Comparison
    incomes: Mapping[str, AbstractIncome]
    paths: Mapping[str, Trajectories]
    is_real: bool
    pools: Mapping[str, Pool]


def compare_incomes(setting: Setting) -> Incomes:
    if not setting.rivals and not isinstance(setting.strategy, FixedAnnuity):
        fixed = FixedAnnuityTable().build(setting, "compare").model
        setting = setting.after(Handover(rivals={"Fixed annuity": fixed}))
    incomes = {key: x for key, x in setting.strategies.items() if isinstance(x, AbstractIncome)}
    real = "real_" if setting.applicable(setting.strategy, ["real_mean_payment"]) else ""
    needed = ["first_payment", *(real + name for name in _NEEDED)]
    usual = [*needed, f"{real}mean_min_payment", f"{real}mean_total_payments"]
    if any(isinstance(x, HybridAnnuity) and x.multiplier > 1 for x in incomes.values()):
        usual.append("gap_probability")
    if any(isinstance(x, WithdrawalPlan) for x in incomes.values()):
        needed += ["outliving_probability", f"{real}mean_bequest"]
    comparison = setting.compare(usual, needed)
    paths = {label: setting.sample_paths(income) for label, income in incomes.items()}
    return Incomes(comparison, incomes, paths, bool(real), examine_pools(setting))
