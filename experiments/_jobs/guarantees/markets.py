"""`[market]` with stochastic rates, and `[market.curve]`."""

import datetime
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import ConfigDict

from jaxalm import InputError
from jaxalm.rates import AbstractCurve, Cascade, G2Market, Pepp, SvenssonCurve, ZeroCurve

from ..._study import Table, _relative_to, build_model, model_keys, validate, within

if TYPE_CHECKING:
    from ..._study import Run

_CURVE = "market.curve"


class CurveFile(Table):
    """A file of zero rates or Svensson parameters, with the options of `read_curve`."""

    file: str
    compounding: str | None = None
    date: str | datetime.date | None = None
    column: str | None = None
    where: dict[str, str | int | float] | None = None
    unit: str | None = None
    term_column: str | None = None
    term_unit: str | None = None
    day_first: bool | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None

    def read(self, run: "Run") -> AbstractCurve:
        from jaxalm.calibration._reading import load_curve

        options = self.model_dump(exclude={"file"}, exclude_none=True)
        with within(_CURVE):
            read = load_curve(_relative_to(run.base, self.file), options)
        run.note_data(read)
        return read.curve


class _RateMarketTable(Table):
    """The market's own fields, but `curve` may also name a file."""

    model_config = ConfigDict(extra="allow")
    market: ClassVar[type]

    def build(self, run: "Run") -> Any:
        written = self.model_extra
        assert written is not None
        keys = dict(written)
        curve = _curve(keys.pop("curve"), run) if "curve" in keys else None
        market = build_model(self.market, keys, "market", curve=curve)
        # The resolved study spells out every default, and still names the curve's file.
        spelt = model_keys(market)
        if "file" in written.get("curve", ()):
            del spelt["curve"]
        written.update(spelt)
        return market


def _curve(raw: Any, run: "Run") -> AbstractCurve:
    keys = raw.keys() if isinstance(raw, Mapping) else set()
    if keys & {"beta", "tau"}:
        return build_model(SvenssonCurve, raw, _CURVE)
    if keys & {"terms", "rates"}:
        return build_model(ZeroCurve, raw, _CURVE)
    if keys:
        return validate(CurveFile, raw, _CURVE).read(run)
    raise InputError(
        f"curve = {raw!r} is not valid: write a table [{_CURVE}] with `file` and `compounding`, "
        "with `terms` and `rates`, or with Svensson's `beta` and `tau`."
    )


class G2Table(_RateMarketTable):
    market = G2Market


class CascadeTable(_RateMarketTable):
    market = Cascade


class PeppTable(_RateMarketTable):
    market = Pepp
