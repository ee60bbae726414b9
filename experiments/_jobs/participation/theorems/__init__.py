"""`[theorems]`: are variants 5 and 3 optimal, for all these utilities and returns?"""

from .charts import _add_legend as _add_legend
from .charts import _draw as _draw
