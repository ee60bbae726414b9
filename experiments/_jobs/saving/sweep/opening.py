"""What a sweep found, in sentences: the design's range, and who wins on what."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...._report import _direction, headline, in_words, listed
from ..grids import MARKET, YEARS, in_a_phrase
from .charts import RISKS
from .compute import SweepResult, rows_of

_RETURN, _RUIN = "mean_return", "ruin_probability"


def opening(result: SweepResult) -> list[str]:
    design, *rivals = result.datasets
    ranges = _ranges(design, result.design, result.statistics)
    paths = result.design.attrs["paths"]
    basis = f"Each setting is run on {paths:,} market paths." if paths > 1 else ""
    if not rivals:
        return [ranges, *filter(None, [basis])]
    against = f"{design} is compared with {listed(rivals)} on the same market paths."
    verdict, *more = _at_equal_return(result.datasets) or _at_their_best(result) or [ranges]
    others = [" ".join(filter(None, [against, *more, basis])), ranges]
    return list(dict.fromkeys([verdict, *others]))


def _shown(name: str, value: Any, se: Any = None) -> str:
    if name.endswith("months"):
        return f"{value:.0f} months"
    result: Any = {name: (value, None if se is None or np.isnan(se) else se)}
    return headline(name, result)


def _ranges(design: str, found: xr.Dataset, statistics: Sequence[str]) -> str:
    """The range of the first statistic, and that of ruin, which a higher return may hide."""
    rows, sentences = rows_of(found), []
    for name in dict.fromkeys([statistics[0], *{_RUIN}.intersection(statistics)]):
        ends = [rows.loc[rows[name].idxmin()], rows.loc[rows[name].idxmax()]]
        low, high = (_shown(name, row[name], row[f"{name}_se"]) for row in ends)
        first, last = (in_a_phrase({str(key): row[key] for key in found.dims}) for row in ends)
        course = f"runs from {low} ({first}) to {high} ({last})"
        if low == high:
            course = f"stays at {low}"
        elif name == _RUIN and ends[1][name] - ends[0][name] < 2 * sum(
            row[f"{name}_se"] for row in ends
        ):
            course = f"stays between {low} and {high}, which is within sampling error"
        sentences.append(f"{'effective ' * (name == _RETURN)}{in_words(name)} {course}")
    markets = found.sizes.get(MARKET, 1)
    count = len(rows) // markets
    extent = f"{count:,} setting{'s' * (count > 1)}" + f" in {markets} markets" * (markets > 1)
    return f"Across the sweep's {extent}, {design}'s " + ". Its ".join(sentences) + "."


def _circumstances(found: xr.Dataset) -> list[str]:
    """The dimensions that nobody can choose."""
    names = map(str, found.dims)
    return [name for name in names if name in (MARKET, YEARS) or name.startswith(f"{MARKET}.")]


def _at_equal_return(datasets: Mapping[str, xr.Dataset]) -> list[str]:
    """Who takes the least risk for a mean return that all reach, if there is such a return."""
    design = next(iter(datasets.values()))
    place = f" in {design[MARKET].values[0]}" if MARKET in design.dims else ""
    first = {name: x.isel({MARKET: 0}, missing_dims="ignore") for name, x in datasets.items()}
    risks = [risk for risk in RISKS if all(risk in x for x in first.values())]
    if not risks or any(_RETURN not in x or _circumstances(x) for x in first.values()):
        return []
    low = max(float(x[_RETURN].min()) for x in first.values())
    high = min(float(x[_RETURN].max()) for x in first.values())
    if low > high:
        return []
    target, claims = (low + high) / 2, dict[str, list[str]]()
    for risk in risks:
        least = {name: _least_risk(x, risk, target)[risk] for name, x in first.items()}
        best, second = sorted(least, key=least.__getitem__)[:2]
        own, other = _shown(risk, least[best]), _shown(risk, least[second])
        if own != other:
            claim = f"{_superlative(risk)} ({own} against {other} for {second})"
            claims.setdefault(best, []).append(claim)
    ranked = sorted(claims, key=lambda name: -len(claims[name]))
    first_claim, *verdicts = [f"{name} has {listed(claims[name])}." for name in ranked] or [
        "none is clearly safest."
    ]
    ruins = [
        f"{name} then has a ruin probability of about "
        f"{_shown(_RUIN, _least_risk(x, risks[0], target)[_RUIN])}."
        for name, x in first.items()
        if _RUIN in x
    ]
    return [
        f"For an effective mean return of {_shown(_RETURN, target)} a year{place}, which all "
        f"reach, {first_claim}",
        *verdicts,
        *ruins,
    ]


def _least_risk(found: xr.Dataset, risk: str, target: float) -> dict[str, float]:
    """The figures of the safest setting that earns the target, or of a point between two."""
    names = [name for name in (_RETURN, risk, _RUIN) if name in found]
    table = np.stack([np.atleast_1d(found[name].values) for name in names], axis=-1)
    points = [table[table[..., 0] >= target]]
    for axis in range(table.ndim - 1):
        along = np.moveaxis(table, axis, 0)
        left, right = along[:-1], along[1:]
        crosses = (left[..., 0] - target) * (right[..., 0] - target) < 0
        left, right = left[crosses], right[crosses]
        points.append(left + (right - left) * (target - left[:, :1]) / (right - left)[:, :1])
    candidates = np.concatenate(points)
    return dict(zip(names, candidates[candidates[:, 1].argmin()], strict=True))


def _at_their_best(result: SweepResult) -> list[str]:
    """For each statistic, who does best when each takes the setting that suits it."""
    claims: dict[str, list[str]] = {}
    for name in result.statistics:
        if _direction(name) and all(name in found for found in result.datasets.values()):
            for winner, claim in _wins(name, result.datasets):
                claims.setdefault(winner, []).append(claim)
    sentences = [f"{name} has {listed(wins)}." for name, wins in claims.items()]
    lead = "If each takes its best setting for each figure,"
    return [" ".join([lead, *sentences])] if sentences else []


def _superlative(name: str) -> str:
    if name == "max_recovery_months":
        return "the shortest wait to recover from a fall"
    return f"the {'highest' if _direction(name) > 0 else 'lowest'} {in_words(name)}"


def _wins(name: str, datasets: Mapping[str, xr.Dataset]) -> Iterator[tuple[str, str]]:
    sign = _direction(name)
    scores = []
    for found in datasets.values():
        own = [x for x in found.dims if x not in _circumstances(found)]
        once = (sign * found[name]).reset_coords(drop=True).drop_duplicates(...)
        scores.append(once.max(own))
    table = np.stack([x.values.ravel() for x in xr.broadcast(*xr.align(*scores))])
    is_alone = (table == table.max(axis=0)).sum(axis=0) == 1
    counts = np.bincount(table.argmax(axis=0)[is_alone], minlength=len(table))
    claim, cases = _superlative(name), table.shape[1]
    for label, row, count in itertools.compress(zip(datasets, table, counts, strict=True), counts):
        detail = (
            f"({_shown(name, sign * row[0])})" if cases == 1 else f"in {count} of {cases} cases"
        )
        yield label, f"{claim} {detail}"
