"""Every model, by the name under which its posteriors are stored."""

from .._inference import Model
from .equity_bond import NormalFunds, StudentFunds
from .g2 import G2Model
from .kalman import HiddenVasicek, SeasonalHiddenVasicek
from .returns import BlackScholesModel
from .vasicek import ObservedVasicek

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        BlackScholesModel(),
        NormalFunds(),
        StudentFunds(),
        ObservedVasicek(),
        HiddenVasicek(),
        SeasonalHiddenVasicek(),
        G2Model(),
    )
}
