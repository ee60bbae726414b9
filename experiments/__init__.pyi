from ._plot import plot as plot
from ._reproduce import Reproduction as Reproduction
from ._reproduce import reproduce as reproduce
from ._study import Comparison as Comparison
from ._study import StudyResult as StudyResult
from ._study import compare as compare
from ._study import load_result as load_result
from ._study import run_study as run_study
