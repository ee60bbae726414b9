"""Posteriors of a user's own: from their NumPyro model, or from draws made elsewhere."""

from .draws import read_draws as read_draws
from .fitting import fit_model as fit_model
from .outside import Drawn as Drawn
from .outside import OwnModel as OwnModel
