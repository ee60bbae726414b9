"""A design on the returns that its market was fitted to."""

from .compute import check_on_history
from .result import HistoryCheck
from .table import HistoryCheckTable

__all__ = ["HistoryCheck", "HistoryCheckTable", "check_on_history"]
