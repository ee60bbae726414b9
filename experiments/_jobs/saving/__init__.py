"""Studies of savings rules: their rivals, sweeps over parameters, and backtests."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

MARKETS = {
    "historical": f"{__name__}.history:HistoricalTable",
    "bootstrap": f"{__name__}.history:BootstrapTable",
}
JOBS = {"sweep": f"{__name__}.sweep:Sweep", "backtest": f"{__name__}.backtest:Backtest"}
SIMULATIONS = {"historical": f"{__name__}.backtest:SimulateHistory"}
