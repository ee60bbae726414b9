"""A study on history: the fund's course, rolling contracts, intervals and parameter tables."""

from .charts import fund_chart
from .table import Backtest, SimulateHistory

__all__ = ["Backtest", "SimulateHistory", "fund_chart"]
