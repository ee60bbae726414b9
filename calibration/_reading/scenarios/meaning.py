"""What a file's series mean: levels, returns or rates, and which step each number belongs to."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxalm._core import InputError
from jaxalm._scenario_sets import check_levels, check_rates, check_returns, level_returns

from ..cells import errors_about, plain_unit, settle_kind
from .keys import COMPOUNDINGS, Wanted
from .panels import Panel

_FIELDS = {"cash": "cash_returns", "bond": "bond_returns", "safe_rate": "safe_rates"}
_KINDS = {
    "level": "an index",
    "return": "simple returns",
    "log_return": "log returns",
    "factor": "growth factors",
    "rate": "yearly rates at the start of each step",
    "price": "prices of zero bonds",
}
_ADVICE = (
    'Check `kind` ("level" for an index, "factor" for 1 plus the return, "return" or '
    '"log_return") and `unit`.'
)
# Cash, prices or rates that typically rise faster than this a year may well be in percent.
_BRISK = 0.2

Note = Callable[[Wanted, str], None]


@dataclasses.dataclass(frozen=True)
class _Series:
    wanted: Wanted
    panel: Panel
    kind: str


def set_fields(
    found: Sequence[tuple[Wanted, Panel]], steps_per_year: int, note: Note, doubts: list[str]
) -> dict[str, Any]:
    """The arguments of `ScenarioSet`. The first series is one of equities."""
    series = [_settled(wanted, panel, note) for wanted, panel in found]
    steps, curve = _steps(series[0]), {}
    fields: dict[str, Any] = {}
    for each in series:
        wanted = each.wanted
        with errors_about(about(wanted)):
            _check_alike(each.panel, series[0])
            panel = _aligned(each, steps, doubts)
            values = _converted(wanted, panel, each.kind, steps_per_year)
        if wanted.role == "zero_rates":
            curve[wanted.member] = values
        elif wanted.member is not None:
            fields.setdefault("equity_returns", {})[wanted.member] = values[:, :steps]
        elif wanted.role == "inflation":
            fields["inflation"] = np.log1p(values[:, :steps])
        else:
            fields[_FIELDS.get(wanted.role, "equity_returns")] = values[:, :steps]
    if curve:
        terms, dates = sorted(curve), min(x.shape[1] for x in curve.values())
        rates = np.stack([curve[term][:, :dates] for term in terms], axis=-1)
        fields |= {"zero_rates": rates, "terms": terms}
    return fields


def about(wanted: Wanted) -> str:
    is_file = not hasattr(wanted.file, "columns")
    return f"{wanted.field} in {wanted.file}" if is_file else wanted.field


def _settled(wanted: Wanted, panel: Panel, note: Note) -> _Series:
    """With its kind known, and in fractions."""
    some = panel.values[:200]
    some = some[np.isfinite(some)]
    kind, unit = wanted.kind, wanted.unit or ("percent" if panel.has_percent_signs else None)
    with errors_about(about(wanted)):
        if not some.size:
            raise InputError(f"{panel.name} has no number in {panel.place(0, 0)} or after it.")
        if panel.has_percent_signs and unit != "percent":
            raise InputError(f'unit = "{unit}" is not valid: {panel.name} has percent signs.')
        if kind is None and wanted.role in ("safe_rate", "zero_rates"):
            kind = "rate"
        kind = kind or settle_kind(some, panel.heading, unit)[0]
        if (kind == "rate") != (wanted.compounding is not None):
            valid = ", ".join(f'"{name}"' for name in COMPOUNDINGS)
            raise InputError(
                f"compounding is missing, and files do not state it: give one of {valid}."
                if kind == "rate"
                else f'compounding belongs to kind = "rate", not "{kind}": remove it.'
            )
    is_percent = (unit or plain_unit(some, panel.heading)) == "percent"
    if is_percent:
        panel = dataclasses.replace(panel, values=panel.values / 100)
    how = _KINDS[kind] + ", in percent" * is_percent
    note(wanted, f"{wanted.field} is {panel.name}, read as {how}.")
    unit = "percent" if is_percent else unit
    return _Series(dataclasses.replace(wanted, unit=unit), panel, kind)


def _is_same(column: np.ndarray) -> bool:
    """Whether all paths have the same number here, or none."""
    return bool(np.isnan(column).all() or np.ptp(column) == 0)


def _steps(equities: _Series) -> int:
    """A first column in which no path differs from another is the outset, not a step."""
    values = equities.panel.values
    is_idle = _is_same(values[:, 0]) and (
        np.isnan(values[0, 0]) or values[0, 0] == (equities.kind == "factor")
    )
    extra = equities.kind == "level" or is_idle or np.isnan(values[:, -1]).all()
    if values.shape[1] <= extra:
        raise InputError(f"{about(equities.wanted)}: there is only one date, and so no step.")
    return int(values.shape[1] - extra)


def _check_alike(panel: Panel, first: _Series) -> None:
    other, name = first.panel, first.wanted.field
    for noun, own, theirs in (
        ("path", panel.paths, other.paths),
        ("date", panel.times, other.times),
    ):
        if own is None or theirs is None or own is theirs:
            continue
        odd = sorted(set(own) ^ set(theirs))
        # An index has a date more than the returns in another file: the outset.
        if odd and not (noun == "date" and odd in ([own[0]], [theirs[0]])):
            has, lacks = ("here", f"in {name}") if odd[0] in own else (f"in {name}", "here")
            raise InputError(f"The {noun} {odd[0]} is {has}, but not {lacks}. Give both the same.")
    if len(panel.values) != len(other.values):
        raise InputError(
            f"There are {len(panel.values):,} paths, but {name} has {len(other.values):,}."
        )


def _aligned(series: _Series, steps: int, doubts: list[str]) -> Panel:
    """An index with all its dates, rates from the outset on, and returns with one for each step."""
    panel, dates = series.panel, series.panel.values.shape[1]
    if dates not in (steps + 1, steps + (series.kind == "level")):
        needs = (
            "an index needs one more, for the outset" if series.kind == "level" else "give as many"
        )
        raise InputError(
            f"{panel.name} has {dates:,} dates, but the equities have {steps:,} steps: {needs}."
        )
    varies = not _is_same(panel.values[:, 0])
    if series.kind in ("level", "rate", "price"):
        if varies:
            doubts.append(
                f"In {about(series.wanted)}, the paths differ already at {panel.dates[0]}, which "
                "is taken as the outset. If it is the end of the first step, add the outset."
            )
        return panel.part(slice(-1)) if np.isnan(panel.values[:, -1]).all() else panel
    if dates == steps:
        return panel
    if np.isnan(panel.values[:, -1]).all():
        return panel.part(slice(-1))
    if varies:
        raise InputError(
            f"{panel.name} differs between paths at {panel.dates[0]}, the outset, where no step "
            "has ended. Put each return at the end of its step, or leave the last date empty."
        )
    return panel.part(slice(1, None))


def _converted(wanted: Wanted, panel: Panel, kind: str, steps_per_year: int) -> np.ndarray:
    """Simple returns; or for safe and zero rates, forces of interest."""
    values, name, place = panel.values, panel.name, panel.place
    if kind == "price":
        if (is_odd := ~((values > 0) & (values < 3))).any():
            at = np.unravel_index(np.argmax(is_odd), values.shape)
            raise InputError(
                f"{name} has {values[at]:g} in {place(*map(int, at))}, which is no price of 1 due "
                'later. For prices of 100, set unit = "percent".'
            )
        values = -np.log(values) / wanted.member
    if kind in ("rate", "price"):
        check_rates(name, values, place, "Check `kind` and `unit`.")
        periods = {"annual": 1, "semiannual": 2}.get(wanted.compounding or "")
        values = periods * np.log1p(values / periods) if periods else values
        _check_pace(wanted, panel, float(np.median(values[:200])))
        is_rate = wanted.role in ("safe_rate", "zero_rates")
        return values if is_rate else np.expm1(values / steps_per_year)
    if kind == "level":
        check_levels(name, values, place, _ADVICE)
        values, place = level_returns(values), panel.part(slice(1, None)).place
    elif kind != "return":
        with np.errstate(over="ignore"):
            values = values - 1 if kind == "factor" else np.expm1(np.minimum(values, 700))
    name = name if kind == "return" else f"the return of {name}"
    check_returns(name, values, steps_per_year, place, _ADVICE)
    pace = float(np.log1p(np.median(values[:200]))) * steps_per_year
    if pace < -1:
        raise InputError(
            f"{name} is typically {np.expm1(pace / steps_per_year):.0%}, starting with "
            f"{values[0, 0]:.0%} in {place(0, 0)}. {_ADVICE}"
        )
    if wanted.role != "equity" and kind != "level":
        _check_pace(wanted, panel, pace)
    return values


def _check_pace(wanted: Wanted, panel: Panel, force: float) -> None:
    if abs(force) > _BRISK and wanted.unit is None:
        raise InputError(
            f"{panel.name} typically makes {np.expm1(force):.0%} a year, starting with "
            f'{panel.values[0, 0]:g} in {panel.place(0, 0)}. Set unit = "percent", or '
            'kind = "rate" if these are yearly rates; or unit = "fraction" if that is right.'
        )
