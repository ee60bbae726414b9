"""A result as one workbook, with numbers as numbers and text as text."""

import datetime
import io
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_NAME = 1_048_576, 16_384, 31
_FORMATS: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"},
    "topic": {"bold": True, "valign": "top", "text_wrap": True},
    "prose": {"text_wrap": True, "valign": "top"},
    # The quote keeps a text from becoming a formula when its cell is edited.
    "text": {"quote_prefix": True},
    "date": {"num_format": "yyyy-mm-dd"},
    "fraction": {"num_format": "0.000%"},
    "money": {"num_format": "#,##0.00"},
}


def write_workbook(
    texts: Mapping[str, Sequence[tuple[str, str]]], tables: "Mapping[str, pd.DataFrame]", path: Path
) -> None:
    """First a sheet for each list of topics and their texts, then one for each table."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        formats = {name: book.add_format(keys) for name, keys in _FORMATS.items()}
        sheets = map(book.add_worksheet, _sheet_names([*texts, *tables]))
        for rows in texts.values():
            _write_texts(next(sheets), rows, formats)
        for name, table in tables.items():
            _write_table(next(sheets), name, table, formats)
    path.write_bytes(content.getbuffer())


def _sheet_names(names: Iterable[str]) -> list[str]:
    """Short enough, distinct in any case, and without what Excel forbids."""
    found: dict[str, str] = {}
    for name in names:
        valid = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "-", name) or "table"
        short, number = valid[:_LONGEST_NAME], 1
        while short.lower() in (*found, "history"):
            number += 1
            short = f"{valid[: _LONGEST_NAME - len(str(number)) - 1]}-{number}"
        found[short.lower()] = short
    return list(found.values())


def _plain(text: str) -> str:
    """XlsxWriter takes a text between these tags for the workbook's own XML."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _write_texts(sheet: Any, rows: Sequence[tuple[str, str]], formats: dict[str, Any]) -> None:
    sheet.set_column(0, 0, 26)
    sheet.set_column(1, 1, 110)
    for row, (topic, text) in enumerate(rows):
        sheet.write_string(row, 0, _plain(topic), formats["topic"])
        sheet.write_string(row, 1, _plain(text), formats["prose"])


def _write_table(sheet: Any, name: str, table: "pd.DataFrame", formats: dict[str, Any]) -> None:
    if any(table.index.names):
        table = table.reset_index()
    if len(table) >= _MOST_ROWS or len(table.columns) > _MOST_COLUMNS:
        sheet.write_string(0, 0, f"This table is too large for a sheet. It is in {name}.csv.")
        return
    columns = {str(key): values.tolist() for key, values in table.items()}
    units = {key: columns[f"{key} unit"] for key in columns if f"{key} unit" in columns}
    for key, kinds in units.items():
        # The cells' formats say these.
        if all(not isinstance(kind, str) or kind in ("fraction", "money") for kind in kinds):
            del columns[f"{key} unit"]
    for column, (key, values) in enumerate(columns.items()):
        sheet.write_string(0, column, _plain(key), formats["heading"])
        kinds = units.get(key) or units.get(key.removesuffix(" se")) or [None] * len(values)
        for row, (value, kind) in enumerate(zip(values, kinds, strict=True), start=1):
            _write_cell(sheet, (row, column), value, kind, formats)
        longest = max((len(x) for x in values[:1000] if isinstance(x, str)), default=0)
        sheet.set_column(column, column, min(max(longest, min(len(key), 24), 12) + 2, 60))
    sheet.freeze_panes(1, 1)


def _write_cell(
    sheet: Any, place: tuple[int, int], value: Any, unit: Any, formats: dict[str, Any]
) -> None:
    import pandas as pd

    if value is None or value is pd.NA or value is pd.NaT:
        return
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(*place, bool(value))
    elif isinstance(value, numbers.Real) and not math.isinf(value):
        if not math.isnan(value):
            style = formats[unit] if unit in ("fraction", "money") else None
            sheet.write_number(*place, float(value), style)
    elif isinstance(value, datetime.date) and value.year > 1900:
        sheet.write_datetime(*place, value, formats["date"])
    else:
        # A spreadsheet has no dates before 1900.
        text = str(value)[:10] if isinstance(value, datetime.date) else str(value)
        sheet.write_string(*place, _plain(text), formats["text"])
