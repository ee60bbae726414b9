"""The sheets of xlsx, xls and ODS workbooks as grids.

Calamine gives no number formats, so it cannot tell 2.5 % from 0.025. It reads only ODS, whose
cells say themselves that they are percentages.
"""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from jaxalm._core import InputError

from ..cells import Number, as_cell
from .grid import Grid, check_extent

# In a number format, a percent sign that is quoted or escaped does not scale the number.
_LITERAL = re.compile(r'"[^"]*"|\\.')
_ODS_PERCENTAGE = re.compile(rb'<table:table-cell [^<>]*office:value-type="percentage"[^<>]*>')
_PERCENT_MARK = "\ue000"


def xlsx_sheets(data: bytes) -> dict[str, Grid]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # Many programs write a wrong extent.
        for row in sheet.iter_rows():
            yield [_shown(item.value, item.number_format) for item in row]

    with _reading("xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        return _grids((sheet.title, rows(sheet)) for sheet in book.worksheets)


def xls_sheets(data: bytes) -> dict[str, Grid]:
    import xlrd

    def shown(item: Any) -> str:
        if item.ctype == xlrd.XL_CELL_DATE:
            return as_cell(xlrd.xldate_as_datetime(item.value, book.datemode))
        if item.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[item.value]
        if item.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(item.value))
        style = book.format_map.get(book.xf_list[item.xf_index].format_key)
        return _shown(item.value, style and style.format_str)

    def rows(sheet: Any) -> Iterator[list[str]]:
        for row in sheet.get_rows():
            yield [shown(item) for item in row]

    with _reading("xls"):
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        return _grids((sheet.name, rows(sheet)) for sheet in book.sheets())


def ods_sheets(data: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    def shown(value: object) -> str:
        if isinstance(value, str) and value.startswith(_PERCENT_MARK):
            return _shown(float(value[1:]), "%")
        return as_cell(value)

    def rows(sheet: Any) -> Iterator[list[str]]:
        height, width = (position + 1 for position in sheet.end or (0, 0))
        check_extent(height, height * width)
        for row in sheet.to_python(skip_empty_area=False):
            yield list(map(shown, row))

    with _reading("ODS"):
        book = CalamineWorkbook.from_filelike(_with_marked_percentages(data))
        return _grids((name, rows(book.get_sheet_by_name(name))) for name in book.sheet_names)


def _with_marked_percentages(data: bytes) -> io.BytesIO:
    def as_text(tag: re.Match[bytes]) -> bytes:
        return tag[0].replace(b'office:value="', f'office:string-value="{_PERCENT_MARK}'.encode())

    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in ("mimetype", "META-INF/manifest.xml", "content.xml"):
            target.writestr(name, _ODS_PERCENTAGE.sub(as_text, source.read(name)))
    copy.seek(0)
    return copy


def _shown(value: object, number_format: str | None) -> str:
    """The cell at full precision, in percent if that is how the user sees it."""
    text = as_cell(value)
    if isinstance(text, Number) and "%" in _LITERAL.sub("", number_format or ""):
        return Number(f"{Decimal(text).scaleb(2):f}%")
    return text


def _grids(sheets: Iterable[tuple[str, Iterator[list[str]]]]) -> dict[str, Grid]:
    grids, cells = {}, 0
    for name, source in sheets:
        rows = []
        for row in source:
            rows.append(row)
            cells += len(row)
            check_extent(len(rows), cells)
        grids[name] = Grid(rows, range(1, len(rows) + 1), (f"Read sheet {name!r}.",), sheet=name)
    return grids


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and print settings.
            yield
    except InputError:
        raise
    except Exception as error:  # The libraries raise a wide range of errors on damaged files.
        raise InputError(
            f"The {kind} workbook is damaged or has a password ({type(error).__name__}). "
            "Open it and save it again as xlsx or CSV."
        ) from None


def has_sheet(path: str | os.PathLike[str], word: str) -> bool:
    """Whether this is an xlsx file with the word in a sheet's name. No cell is read."""
    try:
        if not (file := Path(path).expanduser()).is_file():
            return False
        with zipfile.ZipFile(file) as archive, archive.open("xl/workbook.xml") as names:
            return word.encode() in names.read(10**6)
    except Exception:  # The reader that follows says what is wrong with the file.
        return False
