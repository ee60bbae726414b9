"""Studies of a collective fund with overlapping cohorts."""

STRATEGIES = {"generations": f"{__name__}.fund_table:GenerationsTable"}
SIMULATIONS = {"generations": f"{__name__}.table:SimulateGenerations"}
