"""One legend for all panels of a chart."""

from collections.abc import Mapping
from typing import Any

from ..._report import Chart


def add_legend(chart: Chart, handles: Mapping[str, Any]) -> None:
    """Above the panels. Labels are set afterwards, or `_name` would be dropped."""
    blanks = [" "] * len(handles)
    legend = chart.figure.legend(handles.values(), blanks, loc="outside upper center", ncols=4)
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set_text(name)
