from .frontier import draw_frontier as draw_frontier
from .summary import trace_chart as trace_chart
