"""Studies of the payout phase: incomes in purchasing power, and the heirs' model."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_INCOMES = {
    "fixed-annuity": "FixedAnnuityTable",
    "inflation-linked-annuity": "InflationLinkedAnnuityTable",
    "unit-linked-annuity": "UnitLinkedAnnuityTable",
    "hybrid-annuity": "HybridAnnuityTable",
    "withdrawal-plan": "WithdrawalPlanTable",
    "collective-pension": "CollectivePensionTable",
}

INCOMES = {name: f"{__name__}.tables:{table}" for name, table in _INCOMES.items()}
STRATEGIES = {"heirs": f"{__name__}.tables:HeirsTable", **INCOMES}
SIMULATIONS = {
    "heirs": f"{__name__}.heirs.table:SimulateHeirs",
    **dict.fromkeys(INCOMES, f"{__name__}.annuities.table:SimulateIncomes"),
}
