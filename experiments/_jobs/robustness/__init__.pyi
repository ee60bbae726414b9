from .history_check import HistoryCheck as HistoryCheck
from .history_check import check_on_history as check_on_history
from .walking import WalkForward as WalkForward
from .walking import walk_forward as walk_forward
