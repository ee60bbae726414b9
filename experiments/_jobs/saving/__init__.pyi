from .backtest import fund_chart as fund_chart
from .history import HistoricalTable as HistoricalTable
from .history import History as History
