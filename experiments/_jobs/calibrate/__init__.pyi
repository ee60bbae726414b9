from .charts import comparison_chart as comparison_chart
from .charts import coverage_chart as coverage_chart
from .charts import posterior_chart as posterior_chart
from .charts import predictive_chart as predictive_chart
from .charts import window_chart as window_chart
from .compute import Calibration as Calibration
