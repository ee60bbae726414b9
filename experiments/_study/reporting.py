"""The part of a report that every comparison shares: its tables, charts and JSON."""

from collections.abc import Iterator

from .._report import (
    Block,
    DataTable,
    Report,
    Section,
    as_json,
    comparison_chart,
    effective,
    label,
    markets_chart,
    results_table,
)
from .comparison import Comparison
from .setting import Setting

_MOST_BY_MARKET = 2
_RUIN = "ruin_probability"


def comparison_report(comparison: Comparison, setting: Setting, *, chart: bool = True) -> Report:
    """All but the answer, which is the job's own. The first strategy is the design."""
    results = comparison.in_market()
    (_, own), *rivals = results.items()
    summary = {
        "statistics": as_json(own.items()),
        "parameters": {name: float(x) for name, x in setting.strategy.parameters().items()},
        "paths": own.paths,
        "markets": {name: as_json(x.items()) for name, x in comparison.of_strategy().items()},
    }
    if rivals:
        summary["comparison"] = {name: as_json(result.items()) for name, result in rivals}
    several = len(comparison.results) > 1
    blocks: list[Block] = [results_table("results", results)]
    if own.paths > 1:
        basis = f"From {own.paths:,} paths, with ± one standard error."
        if any(name.endswith("return") for name in own):
            basis += " Returns are forces of interest a year unless called annual or effective."
        if len({_RUIN in result for result in results.values()}) > 1:
            basis += " A strategy without a reserve has no ruin: its savers bear each loss at once."
        blocks.append(basis)
    if any(name.endswith("indexed_multiple") for name in own):
        blocks.append(
            "The indexed multiple is final wealth over the premiums, each raised with inflation "
            "to maturity: at 1 they have kept their purchasing power. Real final wealth is in "
            "today's money, over the plain sum of the premiums."
        )
    if chart and rivals:
        blocks.append(comparison_chart(results))
    title = f"Results in {next(iter(comparison.results))}" if several else "Results"
    sections = [Section(title, blocks, in_terminal=True, leads=True)]
    if several:
        sections.insert(0, Section("By market", [*_by_market(comparison)], True, leads=True))
    return Report(
        summary=summary,
        sections=sections,
        warnings=comparison.warnings,
        tables={"comparison": comparison.to_pandas().reset_index()},
    )


def _by_market(comparison: Comparison) -> Iterator[Block]:
    """Ruin and the leading statistics, each as a table of markets by strategies."""
    cells = [result for results in comparison.results.values() for result in results.values()]
    known = list(dict.fromkeys(name for result in cells for name in result))
    first = [name for name in known if name == "certainty_equivalent_return"] + known[:1]
    names = list(dict.fromkeys([*first[:_MOST_BY_MARKET], _RUIN]))
    names = [name for name in names if name in known]
    for name in names:
        rows = {
            market: {key: effective(name, x) for key, x in results.items() if name in x}
            for market, results in comparison.results.items()
        }
        heading = label(name) + (", effective" if name.endswith("return") else "")
        yield DataTable(f"markets-{name.replace('_', '-')}", rows, heading)
    if names:
        yield markets_chart(comparison.results, list(dict.fromkeys([names[0], names[-1]])))
