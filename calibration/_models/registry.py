"""Every model, by the name under which its posteriors are stored."""

import os

from jaxalm._core import InputError

from .._inference import Model, Posterior, damaged, read_posterior
from .funds import NormalFunds, StudentFunds
from .g2 import G2Model
from .joint import JointAssets
from .kalman import HiddenVasicek, SeasonalHiddenVasicek
from .own import Drawn, OwnModel
from .returns import EQUITY_MODELS
from .vasicek import ObservedVasicek

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        *EQUITY_MODELS.values(),
        NormalFunds(),
        StudentFunds(),
        JointAssets(),
        OwnModel(),
        Drawn(),
        ObservedVasicek(),
        HiddenVasicek(),
        SeasonalHiddenVasicek(),
        G2Model(),
    )
}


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
