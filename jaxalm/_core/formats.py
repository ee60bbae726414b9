"""Numbers as people read them: rates and shares in percent, and no more digits than are known."""

import html
import math
import re
from collections.abc import Sequence
from typing import Any

_FRACTION = re.compile(
    r"return|probability|volatility|drawdown|(?<!sharpe)_ratio|share|declaration(?!_speed)|"
    r"reserve|inflation$|rate$|premium$|_mean$|_level$|_factor$|_cap$|_threshold$|fee$|charge$|"
    r"gap$|miss$|effective_costs|yield|(^|_)cut$|cut_size|cut_frequency|pepp_(loss|shortfall)|"
    r"contribution_loss|indexed_margin|category_\d_margin|(salary|entrant)_growth|"
    r"longevity_shock|loading$"
)
_MOST_DECIMALS = 4
_NO_BREAK = "\N{NO-BREAK SPACE}"
_BEFORE_UNIT = re.compile(
    r"(?<=\d) (?=%|±|(?:points?|years?|months?|paths?|times|EUR|USD|CHF|GBP)\b|[€$£])"
    r"|(?<=%) (?=±)|(?<=[±<]) (?=\d)"
)


def is_fraction(name: str) -> bool:
    """Whether the statistic or parameter of this name is shown in percent."""
    return bool(_FRACTION.search(name))


def is_sampled(value: Any, se: Any) -> bool:
    """Whether there is a standard error beyond the rounding of float32."""
    return se is not None and 1e-6 * abs(float(value)) < float(se) < math.inf


def format_value(name: str, value: Any, se: Any = None) -> str:
    """A value in its unit, to the first or second digit of its standard error if it has one."""
    scale, unit = _unit(name)
    shown = float(value) * scale
    if not math.isfinite(shown):
        return str(shown)
    decimals = _decimals(name, value, se)
    if _is_rare(name, value, decimals):
        return f"< {10**-decimals:.{decimals}f}{unit}"
    return f"{round(shown, decimals) + 0:,.{decimals}f}{unit}"


def format_error(name: str, value: Any, se: Any) -> str:
    """A standard error to the digits of its value. One too small to show is never shown as 0."""
    scale, unit = _unit(name)
    if not math.isfinite(se):
        return str(float(se))
    if not is_sampled(value, se):
        return f"0{unit}"
    decimals = _decimals(name, value, se)
    shown = round(float(se) * scale, decimals)
    return f"{shown:,.{decimals}f}{unit}" if shown else f"< {10**-decimals:.{decimals}f}{unit}"


def format_estimate(name: str, value: Any, se: Any = None) -> str:
    """Such as "3.21 ± 0.02 %". An error too small to show in the last digit is left out."""
    shown = format_value(name, value, se)
    if not is_sampled(value, se) or shown.startswith("<"):
        return shown
    error = format_error(name, value, se)
    return shown if error.startswith("<") else f"{shown.removesuffix(' %')} ± {error}"


def unbroken(text: str) -> str:
    """With no-break spaces, so that no line ends between a number and its error or unit."""
    return _BEFORE_UNIT.sub(_NO_BREAK, text)


def _unit(name: str) -> tuple[int, str]:
    return (100, " %") if is_fraction(name) else (1, "")


def _decimals(name: str, value: Any, se: Any) -> int:
    scale, unit = _unit(name)
    if is_sampled(value, se):
        return min(max(-math.floor(math.log10(float(se) * scale / 2)), 0), _MOST_DECIMALS)
    size = abs(float(value)) * scale
    return 0 if size >= 1000 else 2 if unit or size >= 10 else 3


def _is_rare(name: str, value: Any, decimals: int) -> bool:
    """Whether it is a probability that rounding would show as impossible."""
    return "probability" in name and value > 0 and round(100 * float(value), decimals) == 0


def format_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Plain text, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = []
    for first, *others in (header, *rows):
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        lines.append("  ".join((first.ljust(widths[0]), *cells)).rstrip())
    return "\n".join(lines)


def format_html(
    header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """The same table for a notebook, with paragraphs under it. No text is taken for markup."""

    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(unbroken(text))}</{tag}>" for text in texts)

    body = "".join(f"<tr>{tagged('th', row[:1])}{tagged('td', row[1:])}</tr>" for row in rows)
    table = f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
    # The two classes keep a notebook from taking dollar signs for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{tagged("p", notes)}</div>'
