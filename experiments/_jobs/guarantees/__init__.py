"""Studies of rates, inflation and guarantees."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

MARKETS = {
    "g2": f"{__name__}.markets:G2Table",
    "cascade": f"{__name__}.markets:CascadeTable",
    "pepp": f"{__name__}.markets:PeppTable",
}
STRATEGIES = {
    "pillow": "jaxalm.products:Pillow",
    "pure-fund": "jaxalm.products:PureFund",
    "static-hybrid": "jaxalm.products:StaticHybrid",
    "dynamic-hybrid": "jaxalm.products:DynamicHybrid",
    "index-participation": "jaxalm.products:IndexParticipation",
    "inflation-hybrid": "jaxalm.products:InflationHybrid",
}
JOBS = {
    "guarantees": f"{__name__}.levels.table:Guarantees",
    "correlation": f"{__name__}.correlation.table:Correlation",
    "scenarios": f"{__name__}.scenarios.table:Scenarios",
    "martingale": f"{__name__}.martingale.table:Martingale",
}
SIMULATIONS = dict.fromkeys(MARKETS, f"{__name__}.simulation:SimulateWithRates")
