from .history_check import HistoryCheck as HistoryCheck
from .history_check import check_on_history as check_on_history
