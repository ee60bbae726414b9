from .theorems_charts import _add_legend as _add_legend
from .theorems_charts import _draw as _draw
