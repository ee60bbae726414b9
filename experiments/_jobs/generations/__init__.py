"""Studies of a collective fund with overlapping cohorts."""

STRATEGIES = {"generations": "jaxalm:Generations"}
SIMULATIONS = {"generations": f"{__name__}.table:SimulateGenerations"}
