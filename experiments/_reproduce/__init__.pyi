from .cells import papers as papers
from .display import as_text as as_text
from .files import check_out as check_out
from .files import save as save
from .reproduction import Reproduction as Reproduction
from .reproduction import reproduce as reproduce
