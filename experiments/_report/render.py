"""Sections as HTML or as plain text. Every string is escaped: none is ever markup."""

import base64
import dataclasses
import textwrap
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any, TypeAlias

from jaxalm._core import format_table

from .._terminal import printable
from .charts import Chart

if TYPE_CHECKING:
    import pandas as pd

Block: TypeAlias = "str | Chart | pd.DataFrame"
_LINE_LENGTH = 100


@dataclasses.dataclass(frozen=True)
class Section:
    """Paragraphs, charts and tables under a title. A table's index is its first column."""

    title: str
    blocks: Sequence[Block]
    in_terminal: bool = False
    leads: bool = False


def render_html(
    title: str,
    answer: Sequence[str],
    sections: Sequence[Section],
    *,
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


def _cells(frame: "pd.DataFrame") -> tuple[list[str], list[list[str]]]:
    header = [str(frame.index.name or ""), *map(str, frame.columns)]
    return header, [list(map(str, row)) for row in frame.itertuples()]


def render_text(
    answer: Sequence[str], sections: Sequence[Section], *, warnings: Sequence[str] = ()
) -> str:
    """The answer, the warnings, and the sections marked for the terminal without their charts."""
    parts = [_filled(text) for text in (*answer, *(f"WARNING: {text}" for text in warnings))]
    for section in sections:
        if section.in_terminal:
            blocks = [block for block in section.blocks if not isinstance(block, Chart)]
            texts = (_filled(x) if isinstance(x, str) else format_table(*_cells(x)) for x in blocks)
            parts.append(f"{section.title}\n{'-' * len(section.title)}\n" + "\n\n".join(texts))
    return printable("\n\n".join(parts))


def _filled(text: str) -> str:
    # A number and its percent sign stay on one line.
    return textwrap.fill(text.replace(" %", "\xa0%"), _LINE_LENGTH).replace("\xa0", " ")
