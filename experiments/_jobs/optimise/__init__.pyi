from .charts import trace_chart as trace_chart
from .frontier import draw_frontier as draw_frontier
from .result import Optimisation as Optimisation
