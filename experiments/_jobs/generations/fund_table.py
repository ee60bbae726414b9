"""The table of `model = "generations"`, whose pension may name a life table in a file."""

import dataclasses
from typing import Any, ClassVar

from pydantic import ConfigDict

from jaxalm import Generations, InputError
from jaxalm._core import check_choice

from ..._study import (
    Built,
    ModelTable,
    Setting,
    build_model,
    model_keys,
    require_table,
    validate,
    within,
)
from ..retirement import CollectivePensionTable

_SET_BY_FUND = ("capital", "pool", "entrant_growth", "steps_per_year")


class GenerationsTable(ModelTable):
    """The other keys are the fields of `Generations`, which checks them itself."""

    model_config = ConfigDict(extra="allow")

    strategy: ClassVar[type[Generations]] = Generations

    pension: Any = None

    def build(self, setting: Setting, where: str) -> Built:
        pension = Built(None) if self.pension is None else self._pension(setting, where)
        fund = build_model(self.strategy, self.model_extra or {}, where, pension=pension.model)
        design = setting.strategy
        if isinstance(design, Generations) and (design.pension is None) != (fund.pension is None):
            raise InputError(
                "Lump sums and yearly pensions cannot be compared: give a pension table to both "
                "the design and this rival, or to neither."
            )
        resolved = model_keys(fund.replace(pension=None))
        if pension.resolved is not None:
            kept = {key: x for key, x in pension.resolved.items() if key not in _SET_BY_FUND}
            resolved["pension"] = kept
        stated = pension.assumptions if where == "strategy" else {}
        return dataclasses.replace(pension, model=fund, resolved=resolved, assumptions=stated)

    def _pension(self, setting: Setting, where: str) -> Built:
        where = f"{where}.pension"
        keys = require_table(self.pension, where)
        with within(where):
            check_choice("model", keys.pop("model", "collective-pension"), ["collective-pension"])
            for key in _SET_BY_FUND:
                if key in keys and (key, keys[key]) != ("pool", "open"):
                    raise InputError(
                        f"{key} does not apply: the fund's own cohorts enter an open pool, each "
                        "with its account. Leave it out."
                    )
        return validate(CollectivePensionTable, keys, where).payout(setting.base, where)
