"""`model = "assets"`."""

import math

from pydantic import ConfigDict

from jaxalm import Assets

from ..._report import listed
from ..._study import Built, ModelTable, Setting, build_model, model_keys


class AssetsTable(ModelTable):
    """The fields of `Assets`."""

    model_config = ConfigDict(extra="allow")

    def build(self, setting: Setting, where: str) -> Built:
        market = build_model(Assets, self.model_extra or {}, where)
        rows = zip(market.names, market.means, market.volatilities, strict=True)
        assets = [
            f"{name} {100 * math.expm1(mean):.1f} % ({100 * volatility:.1f} %)"
            for name, mean, volatility in rows
        ]
        usual = [f"{name} {100 * float(x):.3g} %" for name, x in market._weights.items() if x]
        description = (
            f"Effective growth a year (and volatility): {listed(assets)}; cash earns "
            f"{100 * math.expm1(market.safe_rate):.1f} %. A strategy without a portfolio of its "
            f"own holds {listed(usual)}."
        )
        return Built(market, resolved=model_keys(market), description=description)
