"""Studies of the payout phase: the heirs' model, and annuities in purchasing power."""

_ANNUITIES = {
    "fixed-annuity": "FixedAnnuityTable",
    "inflation-linked-annuity": "InflationLinkedAnnuityTable",
    "unit-linked-annuity": "UnitLinkedAnnuityTable",
    "hybrid-annuity": "HybridAnnuityTable",
}

MARKETS = {"lognormal": "jaxalm:Lognormal"}
STRATEGIES = {
    name: f"{__name__}.tables:{table}"
    for name, table in {"heirs": "HeirsTable", **_ANNUITIES}.items()
}
SIMULATIONS = {
    "heirs": f"{__name__}.heirs:simulate_heirs",
    **dict.fromkeys(_ANNUITIES, f"{__name__}.annuities:simulate_annuities"),
}
