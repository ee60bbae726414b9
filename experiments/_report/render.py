"""Sections as HTML or as plain text. Every string is escaped: none is ever markup."""

import base64
import html
import re
import shutil
import textwrap
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

from jaxalm._core import format_html, unbroken

from .._terminal import printable
from .charts import Chart
from .data_table import DataTable, free_name
from .html_table import html_table
from .report import Block, Section
from .text_table import fitted_table

if TYPE_CHECKING:
    import pandas as pd

Cells = tuple[list[str], list[list[str]]]

_NARROWEST, _WIDEST = 60, 100
_LONGEST_LEAD = 300


def render_html(
    title: str,
    answer: Sequence[str],
    sections: Sequence[Section],
    *,
    assumptions: Mapping[str, str] | None = None,
    warnings: Sequence[str] = (),
    failed: bool = False,
    data: Sequence[Mapping[str, Any]] = (),
    study: str = "",
    footer: str = "",
) -> str:
    """One page that needs no other file and no network: the answer first, then the evidence."""
    import jinja2

    loader = jinja2.FunctionLoader(_template_source)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters["unbroken"] = unbroken
    shown = [(section.title, [*map(_as_data, section.blocks)]) for section in sections]
    widths = {block["table"].width for _, blocks in shown for block in blocks if "table" in block}
    return templates.get_template("report.html").render(
        title=title,
        answer=_with_short_lead(answer),
        assumptions=assumptions,
        sections=shown,
        table_widths=sorted(widths),
        warnings=warnings,
        failed=failed,
        data=data,
        study=study,
        footer=footer,
    )


def _with_short_lead(answer: Sequence[str]) -> list[str]:
    """The first paragraph is set in bold, so a long one is divided between two sentences."""
    if not answer or len(answer[0]) <= _LONGEST_LEAD:
        return list(answer)
    ends = [found.end() for found in re.finditer(r"\.(?= [A-Z“])", answer[0])] or [len(answer[0])]
    end = max([ends[0], *(x for x in ends if x <= _LONGEST_LEAD)])
    return [*filter(None, [answer[0][:end], answer[0][end:].strip()]), *answer[1:]]


def _template_source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _as_data(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, Chart):
        return {"image": base64.b64encode(block.png()).decode(), "caption": block.caption}
    return {"table": html_table(*_cells(block))}


def _cells(frame: "DataTable | pd.DataFrame") -> Cells:
    if isinstance(frame, DataTable):
        return frame.as_text()
    header = [str(frame.index.name or ""), *map(str, frame.columns)]
    return header, [list(map(str, row)) for row in frame.itertuples()]


def render_text(
    answer: Sequence[str],
    sections: Sequence[Section],
    *,
    assumptions: Mapping[str, str] | None = None,
    warnings: Sequence[str] = (),
) -> str:
    """The answer, the warnings, and the sections marked for the terminal without their charts."""
    width = min(max(shutil.get_terminal_size((_WIDEST, 24)).columns, _NARROWEST), _WIDEST)
    parts = [_filled(text, width) for text in (*answer, *(f"WARNING: {x}" for x in warnings))]
    if assumptions:
        lines = (_filled(f"{topic}: {text}", width, "  ") for topic, text in assumptions.items())
        parts.append("Assumptions\n-----------\n" + "\n".join(lines))
    for section in sections:
        if section.in_terminal:
            texts = (
                _filled(x, width) if isinstance(x, str) else _as_text_table(x, width)
                for x in section.blocks
                if not isinstance(x, Chart)
            )
            title, rule = _filled(section.title, width), "-" * min(len(section.title), width)
            parts.append(f"{title}\n{rule}\n" + "\n\n".join(texts))
    return "\n\n".join(parts).replace("\N{NO-BREAK SPACE}", " ")


def _filled(text: str, width: int, indent: str = "") -> str:
    return textwrap.fill(
        unbroken(printable(text)), width, subsequent_indent=indent, break_on_hyphens=False
    )


def _as_text_table(table: "DataTable | pd.DataFrame", width: int) -> str:
    header, rows = _cells(table)
    header, *rows = ([unbroken(printable(cell)) for cell in row] for row in (header, *rows))
    return fitted_table(header, rows, width)


def main_tables(sections: Sequence[Section]) -> dict[str, Cells]:
    """The tables that the terminal shows, by caption."""
    found: dict[str, Cells] = {}
    for section in (section for section in sections if section.in_terminal):
        for block in section.blocks:
            if not isinstance(block, str | Chart):
                found[free_name(section.title, found)] = _cells(block)
    return found


def render_fragment(
    tables: Mapping[str, Cells],
    *,
    notes: Sequence[str] = (),
    assumptions: Mapping[str, str] | None = None,
) -> str:
    """Paragraphs, assumptions and tables by caption, as a piece of HTML for a notebook."""
    parts = [f"<p>{html.escape(text)}</p>" for text in notes]
    for topic, text in (assumptions or {}).items():
        parts.append(f"<div><b>{html.escape(topic)}:</b> {html.escape(text)}</div>")
    for caption, cells in tables.items():
        parts.append(f"<h4>{html.escape(caption)}</h4>{format_html(*cells)}")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def render_table(tables: Mapping[str, DataTable], *, notes: Sequence[str] = ()) -> str:
    """`render_fragment` for tables of numbers."""
    return render_fragment({key: table.as_text() for key, table in tables.items()}, notes=notes)
