import csv
import dataclasses
import datetime
import io
import itertools

import openpyxl
import pytest
import xlwt

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
DATE_FORMS = {
    "iso": lambda d: f"{d:%Y-%m-%d}",
    "iso-time": lambda d: f"{d:%Y-%m-%d} 00:00:00+01:00",
    "german": lambda d: f"{d:%d.%m.%Y}",
    "german-short": lambda d: f"{d:%d.%m.%y}",
    "british": lambda d: f"{d:%d/%m/%Y}",
    "american": lambda d: f"{d.month}/{d.day}/{d.year}",
    "american-short": lambda d: f"{d:%m/%d/%y}",
    "english-name": lambda d: f"{d:%b %d, %Y}",
    "excel-name": lambda d: f"{d:%d-%b-%y}",
    "german-name": lambda d: f"{d.day}. {GERMAN.split()[d.month - 1]} {d.year}",
    "compact": lambda d: f"{d:%Y%m%d}",
    "month": lambda d: f"{d:%Y-%m}",
    "month-compact": lambda d: f"{d:%Y%m}",
    "month-sdmx": lambda d: f"{d:%YM%m}",
    "month-slash": lambda d: f"{d:%m/%Y}",
    "month-english": lambda d: f"{d:%b-%y}",
    "month-german": lambda d: f"{GERMAN.split()[d.month - 1]} {d.year}",
}
NUMBER_FORMS = {
    "point": lambda x: f"{x:.2f}",
    "comma": lambda x: f"{x:.2f}".replace(".", ","),
    "thousands-comma": lambda x: f"{x:,.2f}",
    "thousands-point": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "thousands-space": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", "\xa0,")),
    "swiss": lambda x: "CHF " + f"{x:,.2f}".replace(",", "'"),
    "dollar": lambda x: f"${x:,.2f}",
    "euro": lambda x: f"{x:.2f} €".replace(".", ","),
    "percent": lambda x: f"{x:.2f}%",
    "flagged": lambda x: f"{x:.2f} p",
    "scientific": lambda x: f"{x:.10E}",
}
CHOICES = {
    "dates": list(DATE_FORMS),
    "numbers": list(NUMBER_FORMS),
    "container": [",", ";", "\t", "|", "xlsx", "xls"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"],
    "line_end": ["\n", "\r\n", "\r"],
    "shape": ["long", "stacked", "wide"],
    "titled": [False, True],
    "newest_first": [False, True],
    "placeholder": [None, ".", "", "#N/A", "...", "null", ":"],
}


@dataclasses.dataclass
class Forms:
    """Writes one series in any combination of the forms in `CHOICES`."""

    folder: object
    choices = CHOICES
    counter = itertools.count()

    def write(self, dates, values, /, **changes):
        """The file's path, and the arguments that pick the series."""
        form = {name: options[0] for name, options in CHOICES.items()} | changes
        as_date, as_number = DATE_FORMS[form["dates"]], NUMBER_FORMS[form["numbers"]]
        rows = [
            [as_date(d), as_number(x), as_number(x + 1)] for d, x in zip(dates, values, strict=True)
        ]
        if form["placeholder"] is not None:
            following = (dates[-1].replace(day=1) + datetime.timedelta(32)).replace(day=1)
            rows.append([as_date(following), form["placeholder"], form["placeholder"]])
        if form["newest_first"]:
            rows.reverse()
        rows, arguments = [["Datum", "Börse", "Other"], *rows], {"column": "Börse"}
        if form["shape"] == "wide":
            rows = [list(row) for row in zip(*rows, strict=True)]
        elif form["shape"] == "stacked":
            stacked = [[rows[0][i], row[0], row[i]] for i in (2, 1) for row in rows[1:]]
            rows, arguments = [["Reihe", "Datum", "Wert"], *stacked], {"where": {"Reihe": "Börse"}}
        if form["titled"]:
            title = [["Kurse, monatlich; Tabelle 12"], ["Stand:", "06.06.2025"], []]
            rows = [*title, *rows, [], ["© Statistik 2025"], ["Source: see page 3, note 1"]]
        path = self.folder / f"{next(self.counter)}.dat"
        path.write_bytes(_content(rows, form))
        return path, arguments


def _content(rows, form):
    if form["container"] in ("xlsx", "xls"):
        return _workbook({"Data": rows}, form["container"])
    text = io.StringIO()
    csv.writer(text, delimiter=form["container"], lineterminator=form["line_end"]).writerows(rows)
    return text.getvalue().encode(form["encoding"])


def _workbook(sheets, kind):
    """A cell may be a pair of value and number format."""
    book = openpyxl.Workbook(write_only=False) if kind == "xlsx" else xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name) if kind == "xlsx" else book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, item in enumerate(row):
                value, style = item if isinstance(item, tuple) else (item, None)
                if kind == "xlsx":
                    sheet.cell(i + 1, j + 1, value).number_format = style or "General"
                elif style:
                    sheet.write(i, j, value, xlwt.easyxf(num_format_str=style))
                else:
                    sheet.write(i, j, value)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.fixture(scope="session")
def forms(tmp_path_factory):
    return Forms(tmp_path_factory.mktemp("forms"))


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file and give its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def workbook(file):
    return lambda sheets, kind="xlsx": file(_workbook(sheets, kind), f"book.{kind}")
