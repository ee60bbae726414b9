"""Studies of fair participation: the five rules, their theorems, and their risk to the fund."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

STRATEGIES = {"crediting": "jaxalm.participation:Crediting"}
SIMULATIONS = {"crediting": f"{__name__}.crediting.table:SimulateCrediting"}
JOBS = {
    "participation": f"{__name__}.fair.table:Participation",
    "theorems": f"{__name__}.theorems.table:Theorems",
}
