"""Numbers as people read them: rates and shares in percent, and no more digits than are known."""

import math
import re
from collections.abc import Sequence
from typing import Any

_FRACTION = re.compile(
    r"return|probability|volatility|drawdown|(?<!sharpe)_ratio|share|declaration(?!_speed)|"
    r"reserve|inflation$|rate$|premium$|_mean$|_level$|_factor$|_cap$|_threshold$|fee$|charge$|"
    r"gap$|miss$"
)


def is_fraction(name: str) -> bool:
    """Whether the statistic or parameter of this name is shown in percent."""
    return bool(_FRACTION.search(name))


def is_sampled(value: Any, se: Any) -> bool:
    """Whether there is a standard error beyond the rounding of float32."""
    return se is not None and 1e-6 * abs(float(value)) < float(se) < math.inf


def format_value(name: str, value: Any, se: Any = None) -> str:
    """A value in its unit, to the first or second digit of its standard error if it has one."""
    scale, unit = (100, " %") if is_fraction(name) else (1, "")
    shown = float(value) * scale
    if not math.isfinite(shown):
        return str(shown)
    decimals = 2 if unit or abs(shown) >= 10 else 3
    decimals = 0 if abs(shown) >= 1000 else decimals
    if is_sampled(value, se):
        decimals = min(max(-math.floor(math.log10(float(se) * scale / 2)), 0), 4)
    return f"{round(shown, decimals) + 0:,.{decimals}f}{unit}"


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Plain text, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = []
    for first, *others in (header, *rows):
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        lines.append("  ".join((first.ljust(widths[0]), *cells)).rstrip())
    return "\n".join(lines)
