"""Every model, by the name under which its posteriors are stored."""

import os

from jaxalm._core import InputError

from .._inference import Model, Posterior, damaged, read_posterior
from .black_scholes import BlackScholesModel
from .equity import EquityModel
from .funds import NormalFunds, StudentFunds
from .g2 import G2Model
from .garch import GarchModel
from .kalman import HiddenVasicek, SeasonalHiddenVasicek
from .regimes import RegimesModel
from .vasicek import ObservedVasicek

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        BlackScholesModel(),
        RegimesModel(),
        GarchModel(),
        NormalFunds(),
        StudentFunds(),
        ObservedVasicek(),
        HiddenVasicek(),
        SeasonalHiddenVasicek(),
        G2Model(),
    )
}
# What `fit_returns` and a study offer for the returns of one equity.
EQUITY_MODELS = {name: model for name, model in MODELS.items() if isinstance(model, EquityModel)}


def load_posterior(path: str | os.PathLike[str]) -> Posterior:
    """Read what `Posterior.save` wrote. The file holds numbers and text, never code."""
    tree, record = read_posterior(path)
    if record.model not in MODELS:
        raise InputError(f"{path} holds the unknown model {record.model!r}. Upgrade jaxalm.")
    model = MODELS[record.model].for_data(tree["observed_data"].to_dataset())
    drawn = set(tree["posterior"].data_vars)
    if drawn != set(record.mixing) or set(model.parameters) - drawn - set(record.fixed):
        raise damaged(path, "its draws do not match its model")
    return Posterior(tree, record, model)
