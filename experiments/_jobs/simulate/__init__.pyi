from .compute import SimulationResult as SimulationResult
from .compute import simulate_all as simulate_all
from .report import against_others as against_others
from .report import certainty as certainty
from .report import opening as opening
from .report import simulation_report as simulation_report
from .table import Simulate as Simulate
