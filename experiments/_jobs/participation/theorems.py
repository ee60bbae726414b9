"""`[theorems]`: are variants 5 and 3 optimal, for all these utilities and returns?"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from jaxalm import InputError
from jaxalm.optimise import TheoremCheck, check_theorem
from jaxalm.optimise._theorems import THEOREMS
from jaxalm.participation import LognormalReturns, SampledReturns, fair_rule, rule_of_thumb_cap

from ..._study import Run, Stage
from .history import HistoryTable
from .theorems_charts import control_chart, search_chart
from .wording import rate

_CLAIMS = {
    "fund": "Fund: variant 5",
    "members": "Members: variant 3",
    "constant": "Members, free: constant",
}
_CONVEX = ("crra", -1.0)
_ROUNDING = 1e-10


class Case(NamedTuple):
    theorem: str
    returns: str
    utility: str
    risk_aversion: float


class TheoremsStage(Stage):
    """Every theorem for every utility, on lognormal, heavy-tailed and historical returns."""

    minimum_rate: float = 0.04
    mean: float = 0.06
    std: float = 0.10
    degrees_of_freedom: float = 4
    history: HistoryTable = Field(default=HistoryTable(dataset="us-market", column="equity"))
    crra: list[float] = Field(default=[1, 3, 10], max_length=20)
    cara: list[float] = Field(default=[5], max_length=20)
    starts: int = 8
    seed: int = 0

    def check(self, run: Run) -> None:
        if not self.crra + self.cara or 0 in self.crra + self.cara:
            raise InputError(
                f"crra = {self.crra} and cara = {self.cara} are not valid: give at least one risk "
                "aversion, and not 0, at which all fair rules are equally good."
            )

    def run(self, run: Run) -> None:
        lognormal = LognormalReturns(mean=self.mean, std=self.std)
        grids = {
            "lognormal": lognormal.quadrature(),
            "heavy-tailed": lognormal.quadrature(degrees_of_freedom=self.degrees_of_freedom),
            "historical": self.history.yearly_returns(run),
        }
        for name, grid in grids.items():
            try:
                fair_rule("proportional", grid, self.minimum_rate)
            except InputError as error:
                raise InputError(f"For the {name} returns: {error}") from None
        utilities = [("crra", x) for x in self.crra] + [("cara", x) for x in self.cara]
        with run.progress("Searching payouts"):
            checks, controls = self._search(grids, utilities), self._search(grids, [_CONVEX])
        symmetry = {name: self._symmetry(grid) for name, grid in grids.items()}
        table = _numbers(checks)
        run.tables["theorems"] = pd.concat([table, _numbers(controls)], ignore_index=True)
        worst = {
            "largest_distance": table["distance"].max(),
            "largest_utility_gap": table["utility_gap"].max(),
            "largest_violation": table["violation"].max(),
            "symmetry_error": max(abs(row[-1]) for row in symmetry.values()),
        }
        run.record((name, (value, None)) for name, value in worst.items())
        self._conclude(run, checks, controls, worst)
        run.add(
            "What the search found",
            _summary(table),
            f"Each row is the worst of {len(utilities)} utilities and {self.starts} random starts. "
            "Distance is the largest difference from the claimed payout at any node. The utility "
            "gap is the gain over that payout, as a certainty-equivalent rate. Violation is the "
            "most by which an inequality of the proof (eq. 21 and 26) fails at any node.",
            search_chart(checks, _CLAIMS),
            in_terminal=True,
        )
        run.add(
            "The check can fail",
            "With the convex utility (1 + x)², other payouts must beat the claimed ones.",
            _summary(_numbers(controls)),
            control_chart(controls, _CLAIMS),
        )
        run.add(
            "The rule of thumb",
            "The fair cap is twice the mean less the minimum if the returns are symmetric. The "
            "last column takes each distribution's lower half and its mirror image, and gives the "
            "mean credited under the rule of thumb less the mean earned.",
            _symmetry_table(symmetry),
        )

    def _search(
        self, grids: dict[str, SampledReturns], utilities: list[tuple[str, float]]
    ) -> dict[Case, TheoremCheck]:
        cases = (Case(t, r, *u) for t, r, u in itertools.product(THEOREMS, grids, utilities))
        return {
            case: check_theorem(
                case.theorem,
                grids[case.returns],
                self.minimum_rate,
                utility=case.utility,
                risk_aversion=case.risk_aversion,
                starts=self.starts,
                seed=self.seed,
            )
            for case in cases
        }

    def _symmetry(self, grid: SampledReturns) -> tuple[float, float, float]:
        """The fair cap, the rule of thumb, and how unfair that is once the grid is symmetric."""
        values, weights = np.asarray(grid.values), np.asarray(grid.probabilities)
        weights = np.tile(np.where(values <= grid.mean, weights, 0), 2)
        lower = np.minimum(values, grid.mean)
        mirrored = np.concatenate([lower, 2 * grid.mean - lower])
        thumb = float(rule_of_thumb_cap(grid, self.minimum_rate))
        credited = np.clip(mirrored, self.minimum_rate, thumb)
        cap = fair_rule("fair-cap", grid, self.minimum_rate).cap
        return float(cap), thumb, np.average(credited - mirrored, weights=weights)  # type: ignore[arg-type]

    def _conclude(
        self,
        run: Run,
        checks: dict[Case, TheoremCheck],
        controls: dict[Case, TheoremCheck],
        worst: dict[str, float],
    ) -> None:
        verdicts = [check.verdict for check in checks.values()]
        rejected = sum(check.verdict == "rejected" for check in controls.values())
        run.summary["theorems"] = {
            "checks": len(checks),
            "confirmed": verdicts.count("confirmed"),
            "convex_controls": len(controls),
            "convex_rejected": rejected,
        }
        if "rejected" in verdicts:
            run.fail(
                "rejected",
                f"In {verdicts.count('rejected')} of {len(checks)} cases the search beat the "
                "claimed payout. The theorems need a concave utility: a risk aversion above 0.",
            )
        elif "not_converged" in verdicts or worst["symmetry_error"] > _ROUNDING:
            run.fail(
                "not_converged",
                f"Only {verdicts.count('confirmed')} of {len(checks)} searches reached the claimed "
                "payout, and none beat it. Try a risk aversion nearer to 3.",
            )
        else:
            run.answer.append(
                f"Both theorems hold in all {len(checks)} cases. Told nothing of their shape, the "
                "search arrives at variant 5 for the fund, at variant 3 for the members, and at a "
                "constant rate if members may receive more than is earned. It ends within "
                f"{worst['largest_distance']:.0e} of them at every return."
            )
        run.answer.append(
            f"With a convex utility the check rejects the claim in {rejected} of {len(controls)} "
            "cases."
        )
        if rejected < len(controls):
            run.warnings.append(
                "Some cases leave only one fair payout, so there is nothing to check: the minimum "
                "rate equals the mean, or no return lies below it."
            )


def _numbers(checks: dict[Case, TheoremCheck]) -> pd.DataFrame:
    fields = ("verdict", "distance", "utility_gap", "violation", "steps")
    return pd.DataFrame(
        case._asdict() | {name: getattr(check, name) for name in fields}
        for case, check in checks.items()
    )


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    rows = {
        f"{_CLAIMS[theorem]}, {returns}": {
            "Verdict": ", ".join(dict.fromkeys(cases["verdict"])).replace("_", " "),
            "Distance": f"{cases['distance'].max():.1e}",
            "Utility gap": f"{cases['utility_gap'].max():.1e}",
            "Violation": f"{cases['violation'].max():.1e}",
        }
        for (theorem, returns), cases in table.groupby(["theorem", "returns"], sort=False)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Claim and returns")


def _symmetry_table(symmetry: dict[str, tuple[float, float, float]]) -> pd.DataFrame:
    rows = {
        name.capitalize(): (rate(cap, 3), rate(thumb, 3), f"{error:.1e}")
        for name, (cap, thumb, error) in symmetry.items()
    }
    columns = ["Fair cap", "Rule of thumb", "Error if symmetric"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Returns")
