"""The markets that a study makes from others: a stress, and the fitted returns resampled."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from pydantic import Field

from jaxalm import InputError, Stress

from ..._report import listed
from ..._study import Built, ModelTable, Setting
from .replays import Replays, fitted_returns, period_of, wanted_steps


class StressTable(ModelTable):
    """`model = "stress"`: the keys of `jaxalm.Stress`, for the market labelled `of`.

    By default that is the first market.
    """

    of: str | None = None
    premium_cut: float | None = None
    crash: float | None = None
    crash_year: float | None = None
    inflation_rise: float | None = None
    inflation_from: float | None = None
    inflation_years: float | None = None

    def build(self, setting: Setting, where: str) -> Built:
        if not setting.built_markets:
            raise InputError(
                'model = "stress" changes another market: write that one first, as [market] or '
                "in [[markets]], and the stress in a [[markets]] table below it."
            )
        label = next(iter(setting.built_markets)) if self.of is None else self.of
        keys = self.model_dump(exclude_none=True, exclude={"of"})
        market = Stress(setting.earlier_market("of", label).model, **keys)
        description = (
            f"As {label}, but {listed([*self._changes()])}. The manager does not expect it."
        )
        return Built(market, resolved={"of": label, **keys}, description=description)

    def _changes(self) -> Iterator[str]:
        if self.premium_cut is not None:
            yield f"equities earn {_points(-self.premium_cut, 'more', 'less')} a year"
        if self.crash is not None:
            yield f"equities crash by {100 * self.crash:g} % after {self.crash_year:g} years"
        if self.inflation_rise is not None:
            first = self.inflation_from or 0
            last = "on" if self.inflation_years is None else f"to {first + self.inflation_years:g}"
            rise = _points(self.inflation_rise, "higher", "lower")
            yield f"inflation is {rise} from year {first:g} {last}"


def _points(change: float, up: str, down: str) -> str:
    return f"{100 * abs(change):g} points {up if change > 0 else down}"


class Resampling(NamedTuple):
    """The origin of a market that the check on the data need not simulate again."""

    label: str


class ResampledTable(ModelTable):
    """`model = "resampled"`: the excess returns that the study has fitted, drawn again.

    Attributes:
        block_years: The mean length of a block; 0 draws each month on its own.
        safe_rate: A constant force of interest beneath the excess returns. By default interest
            and inflation are those of the first posterior market above, or else the data's.
    """

    block_years: float = Field(5.0, ge=0, le=1000)
    safe_rate: float | None = None

    def build(self, setting: Setting, where: str) -> Built:
        fit, market = fitted_returns(setting)
        if fit is None:
            raise InputError(
                'model = "resampled" needs returns that [calibrate] fits, or a posterior market '
                'above it. To resample a file without a fit, give model = "bootstrap".'
            )
        source = fit if self.safe_rate is None else fit.history(self.safe_rate)
        replays = Replays.of(source, market, wanted_steps(setting.strategy, setting.options))
        label, step = replays.label(self.block_years), replays.step
        drawn = f"in blocks of {self.block_years:g} years on average"
        drawn = f"one {step} at a time" if label.startswith("Single") else drawn
        built = Built(
            replays.resampled(self.block_years),
            description=f"The fitted excess returns{period_of(fit)}, drawn again {drawn}.",
        )
        is_usual = self.safe_rate is None and market is not None
        return dataclasses.replace(built, origin=Resampling(label)) if is_usual else built
