"""Sections as HTML or as plain text. Every string is escaped: none is ever markup."""

import base64
import textwrap
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

from jaxalm._core import format_table

from .._terminal import printable
from .charts import Chart
from .data_table import DataTable
from .report import Block, Section

if TYPE_CHECKING:
    import pandas as pd

_LINE_LENGTH = 100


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

    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        title=title,
        answer=answer,
        assumptions=assumptions,
        sections=[(section.title, map(_as_data, section.blocks)) for section in sections],
        warnings=warnings,
        failed=failed,
        data=data,
        study=study,
        footer=footer,
    )


def _as_data(block: Block) -> dict[str, Any]:
    if isinstance(block, str):
        return {"text": block}
    if isinstance(block, Chart):
        return {"image": base64.b64encode(block.png()).decode(), "caption": block.caption}
    header, rows = _cells(block)
    return {"header": header, "rows": rows}


def _cells(frame: "DataTable | pd.DataFrame") -> tuple[list[str], list[list[str]]]:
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
    parts = [_filled(text) for text in (*answer, *(f"WARNING: {text}" for text in warnings))]
    if assumptions:
        lines = (_filled(f"{topic}: {text}") for topic, text in assumptions.items())
        parts.append("Assumptions\n-----------\n" + "\n".join(lines))
    for section in sections:
        if section.in_terminal:
            blocks = [block for block in section.blocks if not isinstance(block, Chart)]
            texts = (_filled(x) if isinstance(x, str) else format_table(*_cells(x)) for x in blocks)
            parts.append(f"{section.title}\n{'-' * len(section.title)}\n" + "\n\n".join(texts))
    return printable("\n\n".join(parts))


def _filled(text: str) -> str:
    # A number and its percent sign stay on one line.
    return textwrap.fill(text.replace(" %", "\xa0%"), _LINE_LENGTH).replace("\xa0", " ")


_FRAGMENT = """\
{% for note in notes %}<p>{{ note }}</p>{% endfor %}
{% for caption, (header, rows) in tables.items() %}
<table><caption>{{ caption }}</caption>
<thead><tr>{% for cell in header %}<th>{{ cell }}</th>{% endfor %}</tr></thead><tbody>
{% for row in rows %}<tr><th>{{ row[0] }}</th>
{% for cell in row[1:] %}<td style="white-space: nowrap">{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</tbody></table>
{% endfor %}"""


def render_table(tables: Mapping[str, DataTable], *, notes: Sequence[str] = ()) -> str:
    """Paragraphs, then tables by caption, as a piece of HTML for a notebook."""
    import jinja2

    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(_FRAGMENT)
    return template.render(notes=notes, tables={k: x.as_text() for k, x in tables.items()})
