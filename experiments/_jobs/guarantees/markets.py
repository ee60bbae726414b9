"""`[market]` with stochastic rates, and `[market.curve]`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from pydantic import ConfigDict

from jaxalm import InputError
from jaxalm.calibration._reading import CurveKeys
from jaxalm.rates import Cascade, G2Market, Pepp, SvenssonCurve, ZeroCurve

from ..._study import (
    Built,
    ModelTable,
    Setting,
    Table,
    _relative_to,
    build_model,
    model_keys,
    validate,
    within,
)
from .assumptions import market_in_words


class CurveFile(Table, CurveKeys):
    """A file of zero rates or Svensson parameters, with the options of `read_curve`."""

    file: str

    def read(self, base: Path, where: str) -> Built:
        from jaxalm.calibration._reading import load_curve

        options = self.model_dump(exclude={"file"}, exclude_none=True)
        with within(where):
            read = load_curve(_relative_to(base, self.file), options)
        return Built(read.curve, data=[read])


class _RateMarketTable(ModelTable):
    """The market's own fields, but `curve` may also name a file."""

    model_config = ConfigDict(extra="allow")
    market: ClassVar[type]

    def build(self, setting: Setting, where: str) -> Built:
        keys = dict(self.model_extra or {})
        written = keys.pop("curve", None)
        curve = Built(None) if written is None else build_curve(written, setting.base, where)
        market = build_model(self.market, keys, where, curve=curve.model)
        # The resolved study spells out every default, and still names the curve's file.
        resolved = model_keys(market) | ({"curve": written} if curve.data else {})
        return Built(market, resolved, curve.data, description=market_in_words(market))


def build_curve(raw: Any, base: Path, where: str = "market") -> Built:
    """The curve that the table `where` holds under `curve`."""
    keys, where = raw.keys() if isinstance(raw, Mapping) else set(), f"{where}.curve"
    if keys & {"beta", "tau"}:
        return Built(build_model(SvenssonCurve, raw, where))
    if keys & {"terms", "rates"}:
        return Built(build_model(ZeroCurve, raw, where))
    if keys:
        return validate(CurveFile, raw, where).read(base, where)
    raise InputError(
        f"curve = {raw!r} is not valid: write a table [{where}] with `file` and `compounding`, "
        "with `terms` and `rates`, or with Svensson's `beta` and `tau`."
    )


class G2Table(_RateMarketTable):
    market = G2Market


class CascadeTable(_RateMarketTable):
    market = Cascade


class PeppTable(_RateMarketTable):
    market = Pepp
