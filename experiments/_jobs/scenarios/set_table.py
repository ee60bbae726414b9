"""`model = "scenarios"`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from jaxalm import InputError, ScenarioSet
from jaxalm._core import check_choice
from jaxalm.calibration._reading import ScenarioOptions, load_scenarios, yearly_figures

from ..._report import listed
from ..._study import Built, ModelTable, Setting, _relative_to

_NOUNS = {"equity": "equities", "bond": "bonds", "inflation": "prices"}


class ScenarioSetTable(ModelTable):
    """`file`, and the options of `read_scenarios`, which checks them."""

    model_config = ConfigDict(extra="allow")

    file: str | None = None

    def build(self, setting: Setting, where: str) -> Built:
        keys = dict(self.model_extra or {})
        for key in keys:
            check_choice("key", key, ["file", *ScenarioOptions.__annotations__])
        file = None if self.file is None else _relative_to(setting.base, self.file)
        market, files, doubts = load_scenarios(file, _located(keys, setting.base))
        years = market.max_steps / market.steps_per_year
        if setting.options.get("years", 0) > years + 1e-6:
            raise InputError(
                f"The paths in {files[0].source} end after {years:g} years ({market.max_steps:,} "
                f"steps), but [simulation] has years = {setting.options['years']:g}. Give at most "
                f"{years:g}."
            )
        names = listed([Path(each.source).name for each in files])
        description = f"{market.paths:,} paths of {years:g} years from {names}, each used once."
        return Built(market, data=files, warnings=doubts, description=description + _growth(market))


def _located(keys: Mapping[str, Any], base: Path) -> dict[str, Any]:
    """With each file and folder relative to the study."""
    found = dict(keys)
    for key, value in keys.items():
        if isinstance(value, Mapping) and key != "where":
            found[key] = _located(value, base)
        elif key in ("file", "cache") and isinstance(value, str):
            found[key] = _relative_to(base, value)
    return found


def _growth(market: ScenarioSet) -> str:
    parts = [
        f"{_NOUNS.get(name, name)} {100 * x['growth']:.1f} %"
        + f" with a volatility of {100 * x['volatility']:.1f} %" * (name in market._assets)
        for name, x in yearly_figures(market).items()
    ]
    return f" Effective growth a year: {listed(parts)}."
