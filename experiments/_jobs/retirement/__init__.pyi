from .pool import Pool as Pool
from .pool import examine_pools as examine_pools
from .pool import pools_report as pools_report
from .tables import CollectivePensionTable as CollectivePensionTable
from .tables import PayoutTable as PayoutTable
from .wording import about_income as about_income
from .wording import best_on as best_on
from .wording import figure as figure
from .wording import heavy_tails as heavy_tails
from .wording import in_money as in_money
from .wording import money as money
from .wording import ranking as ranking
from .wording import share as share

INCOMES: dict[str, str]
