"""Whether the theorems hold, and that the check can fail."""

from collections.abc import Mapping

import pandas as pd

from jaxalm.optimise import TheoremCheck

from ...._report import Block, Cell, DataTable, Number, Report, Section, as_json
from .charts import control_chart, search_chart
from .compute import Case, Symmetry, TheoremChecks

_CLAIMS = {
    "fund": "Fund: variant 5",
    "members": "Members: variant 3",
    "constant": "Members, free: constant",
}
_ROUNDING = 1e-10
_CONTROL = "With the convex utility (1 + x)², other payouts must beat the claimed ones."
_THUMB = (
    "The fair cap is twice the mean less the minimum if the returns are symmetric. The last column "
    "takes each distribution's lower half and its mirror image, and gives the mean credited under "
    "the rule of thumb less the mean earned."
)


def theorems_report(result: TheoremChecks, starts: int) -> Report:
    table, controls = _numbers(result.checks), _numbers(result.controls)
    worst = {
        "largest_distance": table["distance"].max(),
        "largest_utility_gap": table["utility_gap"].max(),
        "largest_violation": table["violation"].max(),
        "symmetry_error": max(abs(row.error) for row in result.symmetry.values()),
    }
    utilities = len({(case.utility, case.risk_aversion) for case in result.checks})
    found: list[Block] = [
        _summary("theorems-search", table),
        f"Each row is the worst of {utilities} utilities and {starts} random starts. Distance is "
        "the largest difference from the claimed payout at any node. The utility gap is the gain "
        "over that payout, as a certainty-equivalent rate. Violation is the most by which an "
        "inequality of the proof (eq. 21 and 26) fails at any node.",
        search_chart(result.checks, _CLAIMS),
    ]
    control: list[Block] = [
        _CONTROL,
        _summary("theorems-control", controls),
        control_chart(result.controls, _CLAIMS),
    ]
    details = Report(
        sections=[
            Section("What the search found", found, in_terminal=True),
            Section("The check can fail", control),
            Section("The rule of thumb", [_THUMB, _symmetry_table(result.symmetry)]),
        ],
        summary={"statistics": as_json((name, (x, None)) for name, x in worst.items())},
        tables={"theorems": pd.concat([table, controls], ignore_index=True)},
        data=result.series,
    )
    return details | _conclusion(list(table["verdict"]), list(controls["verdict"]), worst)


def _conclusion(verdicts: list[str], controls: list[str], worst: Mapping[str, float]) -> Report:
    confirmed, rejected = verdicts.count("confirmed"), controls.count("rejected")
    if "rejected" in verdicts:
        status = "rejected"
        answer = (
            f"In {verdicts.count('rejected')} of {len(verdicts)} cases the search beat the "
            "claimed payout. The theorems need a concave utility: a risk aversion above 0."
        )
    elif "not_converged" in verdicts or worst["symmetry_error"] > _ROUNDING:
        status = "not_converged"
        answer = (
            f"Only {confirmed} of {len(verdicts)} searches reached the claimed payout, and none "
            "beat it. Try a risk aversion nearer to 3."
        )
    else:
        status = "ok"
        answer = (
            f"Both theorems hold in all {len(verdicts)} cases. Told nothing of their shape, the "
            "search arrives at variant 5 for the fund, at variant 3 for the members, and at a "
            "constant rate if members may receive more than is earned. It ends within "
            f"{worst['largest_distance']:.0e} of them at every return."
        )
    control = (
        f"With a convex utility the check rejects the claim in {rejected} of {len(controls)} cases."
    )
    trivial = (
        "Some cases leave only one fair payout, so there is nothing to check: the minimum rate "
        "equals the mean, or no return lies below it."
    )
    counts = {"checks": len(verdicts), "confirmed": confirmed}
    counts |= {"convex_controls": len(controls), "convex_rejected": rejected}
    return Report(
        status=status,
        answer=[answer, control],
        warnings=[trivial] if rejected < len(controls) else [],
        summary={"theorems": counts},
    )


def _numbers(checks: Mapping[Case, TheoremCheck]) -> pd.DataFrame:
    fields = ("verdict", "distance", "utility_gap", "violation", "steps")
    return pd.DataFrame(
        case._asdict() | {name: getattr(check, name) for name in fields}
        for case, check in checks.items()
    )


def _summary(name: str, table: pd.DataFrame) -> DataTable:
    rows: dict[str, dict[str, Cell]] = {
        f"{_CLAIMS[theorem]}, {returns}": {
            "Verdict": ", ".join(dict.fromkeys(cases["verdict"])).replace("_", " "),
            "Distance": Number(cases["distance"].max(), scientific=True),
            "Utility gap": Number(cases["utility_gap"].max(), scientific=True),
            "Violation": Number(cases["violation"].max(), scientific=True),
        }
        for (theorem, returns), cases in table.groupby(["theorem", "returns"], sort=False)
    }
    return DataTable(name, rows, "Claim and returns")


def _symmetry_table(symmetry: Mapping[str, Symmetry]) -> DataTable:
    rows = {
        name.capitalize(): {
            "Fair cap": Number(cap, None, "%", 3),
            "Rule of thumb": Number(thumb, None, "%", 3),
            "Error if symmetric": Number(error, scientific=True),
        }
        for name, (cap, thumb, error) in symmetry.items()
    }
    return DataTable("rule-of-thumb", rows, "Returns")
