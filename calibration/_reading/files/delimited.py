"""From the text of a CSV, TSV or space-aligned file to a grid."""

import csv
import io
import re
from collections import Counter

from jaxalm._core import InputError

from ..cells import is_number, parse_stamp, sample
from ..options import SEPARATOR_NAMES
from .grid import Grid, check_extent

_QUOTED = re.compile(r'"[^"]*"')
_SPACED_DECIMAL_COMMA = re.compile(r"(\S+) +[-+]?[\d.]+,\d+( |$)")


def split_text(text: str, separator: str | None = None) -> Grid:
    """Split text into cells, finding the separator unless it is given."""
    check_extent(text.count("\n"), max(map(text.count, [separator or " ", ",", ";", "\t", "|"])))
    if markup := re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*[\[{]|%PDF)", text):
        kind = {"<": "a web page or XML", "%": "a PDF"}.get(markup[1][0], "JSON")
        raise InputError(f"This is {kind}, not a table. Download or save the data as CSV or xlsx.")
    if declared := re.match(r'"?sep=(.)"?[ ;,]*\n', text, re.I):
        separator = separator or declared[1]
        text = text[declared.end() - 1 :]
    separator = separator or _find_separator(text)
    if separator == " ":
        rows = _split_at_spaces(text)
        lines = list(range(1, len(rows) + 1))
    else:
        rows, lines = _split_at(separator, text)
    note = f"Fields are {SEPARATOR_NAMES.get(separator, repr(separator))}-separated."
    return Grid(rows, lines, (note,), separator, text.startswith('"'))


def _find_separator(text: str) -> str:
    lines = sample([line for line in text.split("\n") if line.strip()], 400)
    lines = [_QUOTED.sub("0", line[:2000].strip()) for line in lines]
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;|,"}
    most = max(counts.values())
    # A comma is the last choice, because it also stands in numbers and dates.
    mark = next(mark for mark, count in counts.items() if count >= 0.5 * most)
    spaced = [line.split()[0] for line in lines if " " in line]
    if mark == ",":
        matches = filter(None, map(_SPACED_DECIMAL_COMMA.match, lines))
        if sum(_starts_data(match[1]) for match in matches) > most / 2:
            return " "
    if sum(map(_starts_data, spaced)) > 2 * most:
        return " "
    return mark if most else ","


def _split_at(separator: str, text: str) -> tuple[list[list[str]], list[int]]:
    rows, lines, line = [], [], 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if reader.line_num > line and _swallows_data(row, separator):
                raise csv.Error
            rows.append([_trimmed(field) for field in row])
            lines.append(line)
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(
            f"Line {line} has a quotation mark that is not closed, or a field of great length."
        ) from None
    return rows, lines


def _trimmed(field: str) -> str:
    """Without spaces, and without the marks that make a spreadsheet keep a cell as text."""
    field = field.strip("\x00").strip()
    if field.startswith('="') and field.endswith('"'):
        return field[2:-1]
    return field.strip("'") if field.startswith("'") else field


def _swallows_data(row: list[str], separator: str) -> bool:
    inner = (line for field in row for line in field.split("\n")[1:] if separator in line)
    return any(_starts_data(line.split(separator)[0].strip('" ')) for line in inner)


def _starts_data(text: str) -> bool:
    return is_number(text) or parse_stamp(text) is not None


def _split_at_spaces(text: str) -> list[list[str]]:
    lines = [line.strip() for line in text.split("\n")]
    rows = [[word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)] for line in lines]
    widths = Counter(len(row) for row in rows if row and _starts_data(row[0]))
    width = max(widths, key=widths.__getitem__, default=0)
    for position, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if len(row) in (0, width):
            continue
        if not _starts_data(row[0]):
            names = re.split(r"\s{2,}", line)
            padded = ["", *row] if len(row) == width - 1 > 1 else [line]
            rows[position] = names if len(names) == width else padded
        elif len(row) > 1:
            raise InputError(
                f"Line {position + 1} has {len(row)} space-separated fields and the others have "
                f"{width}, so its columns are uncertain. Save the file as CSV, or set `separator`."
            )
    return rows
