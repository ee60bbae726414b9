"""Names of statistics: `[real_][summary_]measure`, such as `real_q05_return`."""

import dataclasses
import re
from collections.abc import Collection, Mapping

from .._core import InputError, suggestion

SUMMARIES = ("mean", "std", "median", "lowest", "highest", "negative", "deficit", "crra", "cara")
_LEVELLED = re.compile(r"(q|es)(\d{2,5})")
_SHORTFALL = re.compile(r"shortfall_probability(?:_(-?\d+(?:\.\d+)?)pct)?")
_HELPER_MEASURES = ("log_level_wealth", "real_log_level_wealth", "ruin")


@dataclasses.dataclass(frozen=True)
class Statistic:
    """A summary over paths of one measure. `level` is a probability or a threshold."""

    name: str
    measure: str
    summary: str = "mean"
    level: float = 0.0

    @property
    def is_equivalent(self) -> bool:
        """Whether it is a certainty equivalent."""
        return self.summary in ("crra", "cara", "equivalent_rate")

    @property
    def is_probability(self) -> bool:
        is_indicator = self.measure == "ruin" or self.name.endswith("_probability")
        return self.summary == "below" or (self.summary == "mean" and is_indicator)


def parse_statistic(name: str, measures: Collection[str], aliases: Mapping[str, str]) -> Statistic:
    """Read a statistic's name, given the measures that this market and strategy have."""
    if not isinstance(name, str):
        raise InputError(f"statistic = {name!r} is not valid: give a name such as 'mean_return'.")
    prefix = "real_" if name.startswith("real_") else ""
    bare = name.removeprefix(prefix)
    spelled = aliases[name] if name in aliases else prefix + aliases.get(bare, bare)
    statistic = _parse(spelled, measures)
    if statistic is not None and statistic.measure in measures:
        return dataclasses.replace(statistic, name=name)
    if prefix and "real_return" not in measures:
        raise InputError(f"statistic {name!r} needs a market with inflation, and this has none.")
    plain = [m for m in measures if not m.startswith("real_") and m not in _HELPER_MEASURES]
    named = [*aliases, "shortfall_probability", "certainty_equivalent_return"]
    named += ["ruin_probability"] if "solvency_margin" in measures else []
    guesses = [*named, *plain, *(f"{s}_{m}" for s in ("mean", "std", "median") for m in plain)]
    raise InputError(
        f"statistic {name!r} is not known for this market and strategy."
        f"{suggestion(name, [prefix + guess for guess in guesses])} Valid: {', '.join(named)}, or "
        f"a measure ({', '.join(plain)}), alone for its mean or after std_, median_, q05_, es05_, "
        "lowest_ or highest_."
    )


def _parse(name: str, measures: Collection[str]) -> Statistic | None:
    if name in measures:
        return Statistic(name, name)
    real = "real_" if name.startswith("real_") else ""
    bare = name.removeprefix(real)
    if name == "ruin_probability":
        if "ruin" in measures:
            return Statistic(name, "ruin")
        return Statistic(name, "solvency_margin", "below")
    if bare == "certainty_equivalent_return":
        return Statistic(name, f"{real}log_level_wealth", "equivalent_rate")
    if shortfall := _SHORTFALL.fullmatch(bare):
        return Statistic(name, f"{real}return", "below", float(shortfall[1] or 0) / 100)
    summary, _, measure = bare.partition("_")
    if levelled := _LEVELLED.fullmatch(summary):
        level = float(f"0.{levelled[2]}")
        return Statistic(name, real + measure, levelled[1], level) if level > 0 else None
    if summary not in SUMMARIES:
        return None
    renamed = {"median": ("q", 0.5), "negative": ("below", 0.0)}
    return Statistic(name, real + measure, *renamed.get(summary, (summary, 0.0)))
