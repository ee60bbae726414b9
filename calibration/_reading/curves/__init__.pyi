from .history import YieldHistory as YieldHistory
from .history import load_yields as load_yields
from .quotes import file_quotes as file_quotes
from .read import DUTCH_SHEET as DUTCH_SHEET
from .read import load_curve as load_curve
from .read import read_curve as read_curve
