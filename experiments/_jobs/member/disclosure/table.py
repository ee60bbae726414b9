"""The `[disclosure]` table."""

from typing import Any, ClassVar

from pydantic import Field

from jaxalm import Disclosure, InputError, Member, disclose
from jaxalm._engine import Design, check_design, settle
from jaxalm._member import GROSS_RETURNS, HORIZONS, savers_of

from ...._report import Report
from ...._study import Job, Setting
from .report import disclosure_report

# Who saves in a study without a member: 100 a month.
_USUAL_SAVER: Any = {"age": 25, "retirement_age": 65, "contribution": 1200}


class DisclosureTable(Job):
    """The keys are those of `disclose`. The figures are the design's, in the first market."""

    needs_design: ClassVar[bool] = True

    horizons: list[int] | None = None
    cost_class: int | None = Field(None, ge=min(GROSS_RETURNS), le=max(GROSS_RETURNS))

    def check(self, setting: Setting) -> None:
        savers = savers_of(_saver(setting), self._horizons(setting))
        for years, saver in savers.items() if setting.built_markets else ():
            design = Design(setting.market, saver)
            try:
                check_design(design, settle(*design, _options(setting)).method)
            except InputError as error:
                raise InputError(f"With {years} years to go, {error} Or set horizons.") from None

    def run(self, setting: Setting) -> Disclosure:
        with setting.progress("Disclosure figures") as progress:
            return disclose(
                setting.market,
                _saver(setting),
                horizons=self._horizons(setting),
                cost_class=self.cost_class,
                progress=progress,
                **_options(setting),
            )

    def report(self, result: Disclosure, setting: Setting) -> Report:
        return disclosure_report(result, setting)

    def _horizons(self, setting: Setting) -> list[int]:
        """By default PEPP's four, as far as a schedule of contributions reaches."""
        if self.horizons is not None:
            return self.horizons
        saver = _saver(setting)
        most = saver.retirement_age if saver.contributions is None else saver.saving_years
        return [years for years in HORIZONS if years <= most] or [most]


def _saver(setting: Setting) -> Member:
    design = setting.strategy
    return design if isinstance(design, Member) else Member(design, **_USUAL_SAVER)


def _options(setting: Setting) -> Any:
    own = ("years", "plan", "ruin_estimator")
    return {name: value for name, value in setting.options.items() if name not in own}
