from .backtest import fund_chart as fund_chart
from .designs import strategies_of as strategies_of
from .history import HistoricalTable as HistoricalTable
from .history import History as History
