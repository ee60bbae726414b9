"""What a walk-forward test found."""

import dataclasses
from collections.abc import Mapping

import pandas as pd

from jaxalm import Result
from jaxalm.optimise import Optimum

from ...._report import DataTable, Number, Section, effective, label, render_table, render_text

FOUND, GIVEN = "Design of the day", "As given"
RUIN, RESERVE = "ruin_probability", "min_reserve_ratio"


@dataclasses.dataclass(frozen=True)
class Trial:
    """One date's search, and how its design fared.

    Attributes:
        end: The last month that the fits saw.
        until, years: The last month that followed, and how many years lie between the two.
        optimum: The search on the data up to `end`; `None` if a fit did not converge.
        followed: The statistics on what followed, for "Design of the day" if one was found, and
            for the strategy "As given".
        problem: Why no design was found, if none was.
    """

    end: str
    until: str
    years: float
    optimum: Optimum | None
    followed: Mapping[str, Result]
    problem: str = ""

    def is_ruined(self, strategy: str = FOUND) -> bool:
        """Whether the reserve ran out in what followed."""
        result = self.followed.get(strategy)
        return result is not None and RUIN in result and float(result[RUIN].value) > 0.5


@dataclasses.dataclass(frozen=True, repr=False)
class WalkForward:
    """A `Trial` for each date, in order. It prints as tables."""

    trials: tuple[Trial, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each date that gave no design, or one whose reserve then ran out."""
        found = []
        for trial in self.trials:
            if trial.problem:
                found.append(f"The data up to {trial.end} gave no design. {trial.problem}")
            elif trial.optimum is not None and trial.is_ruined():
                odds = trial.optimum.result
                chance = Number.of(RUIN, odds[RUIN].value) if RUIN in odds else None
                promised = f", which had a probability of {chance} in its model" if chance else ""
                found.append(
                    f"The design found on the data up to {trial.end} was ruined by {trial.until}"
                    f"{promised}."
                )
        return tuple(found)

    def to_pandas(self) -> pd.DataFrame:
        """By date: the parameters, then `promised_`, `followed_` and `given_` statistics."""
        rows = {}
        for trial in self.trials:
            row: dict[str, object] = {"until": trial.until, "years": trial.years}
            results = {"followed": trial.followed.get(FOUND), "given": trial.followed.get(GIVEN)}
            if trial.optimum is not None and not trial.problem:
                row |= trial.optimum.parameters
                results = {"promised": trial.optimum.result, **results}
            for kind, result in results.items():
                for name, (value, _) in () if result is None else result.items():
                    row[f"{kind}_{name}"] = float(value)
            rows[trial.end] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("end")

    def _tables(self) -> dict[str, DataTable]:
        designs, outcomes = {}, {}
        for trial in self.trials:
            period = f"{trial.end} to {trial.until}"
            results = {"followed": trial.followed.get(FOUND), "as given": trial.followed.get(GIVEN)}
            if trial.optimum is not None and not trial.problem:
                values = trial.optimum.parameters
                designs[trial.end] = {label(key): Number.of(key, x) for key, x in values.items()}
                results = {"promised": trial.optimum.result, **results}
            outcomes[period] = {
                f"{label(name)}{', effective' * name.endswith('mean_return')}: {kind}": effective(
                    name, result
                )._replace(se=None)
                for name in trial.followed.get(GIVEN, ())
                for kind, result in results.items()
                if result is not None and name in result
            }
        return {
            "The design of each day": DataTable.of_columns(
                "designs-of-the-day", designs, "Data up to"
            ),
            "What followed": DataTable.of_columns("what-followed", outcomes),
        }

    def __repr__(self) -> str:
        sections = [Section(title, [table], True) for title, table in self._tables().items()]
        return render_text([], sections, warnings=self.warnings)

    def _repr_html_(self) -> str:
        return render_table(self._tables(), notes=self.warnings)
