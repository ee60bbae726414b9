from .compute import SimulationResult as SimulationResult
from .compute import simulate_all as simulate_all
from .report import opening as opening
from .table import Simulate as Simulate
