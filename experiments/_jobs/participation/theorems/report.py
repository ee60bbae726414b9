"""Whether the theorems hold, and that the check can fail."""

from collections.abc import Mapping

import pandas as pd

from jaxalm.optimise import TheoremCheck

from ...._report import Block, Cell, DataTable, Number, Report, Section, as_json
from .charts import control_chart, search_chart
from .compute import Case, Symmetry, TheoremChecks

_CLAIMS = {
    "fund": "For the fund: a threshold",
    "members": "For members: a cap",
    "constant": "For members, if free: a fixed rate",
}
_ROUNDING = 1e-10
_CONTROL = (
    "The theorems hold for those who dislike risk. For someone who seeks it, with the utility "
    "(1 + x)² of a rate x, other payouts must beat the claimed ones."
)
_SURE = (
    "Every search ends within a ten-thousandth of a basis point of the claimed payout, at every "
    "return. Nothing is simulated, so there is no sampling error."
)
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
        "the largest difference from the claimed payout at any return. The utility gap is the gain "
        "over that payout, as a sure yearly rate. Violation is the most by which an inequality of "
        "the proof (Deprez, Furrer and Gerber 2001, eq. 21 and 26) fails. Anything below 1e-8 is "
        "rounding.",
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
            "Of all fair ways to share returns above a minimum rate, the fund does best to pass on "
            "everything above a threshold (variant 5), and members do best to receive everything "
            "up to a cap (variant 3). If members may receive more than is earned, a fixed rate is "
            f"best for them. A search told none of this finds it in all {len(verdicts)} cases."
        )
    control = (
        "The check can fail: for someone who seeks risk, it finds a better payout in "
        f"{rejected} of {len(controls)} cases."
    )
    trivial = (
        "Some cases leave only one fair payout, so there is nothing to check: the minimum rate "
        "equals the mean, or no return lies below it."
    )
    counts = {"checks": len(verdicts), "confirmed": confirmed}
    counts |= {"convex_controls": len(controls), "convex_rejected": rejected}
    return Report(
        status=status,
        answer=[answer, *[_SURE] * (status == "ok"), control],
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
