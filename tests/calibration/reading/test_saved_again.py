"""Every reader gives the same result for a file saved again in the forms that people use."""

import csv
import io
import itertools
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import pytest

from jaxalm.calibration import read_curve, read_life_table, read_series
from jaxalm.calibration._reading import load_yields

DATES = [f"2023-{month:02}-28" for month in range(1, 13)]
RATES = np.round(np.random.default_rng(0).uniform(1.5, 4, (12, 3)), 2).tolist()
DEATHS = {age: round(min(1, 0.006 * 1.11 ** (age - 60)), 6) for age in range(60, 111)}
HISTORY = [
    ["Datum", "6M", "1Y6M", "10 Jahre"],
    *([d, *x] for d, x in zip(DATES, RATES, strict=True)),
]


def curve(path):
    found = read_curve(path, compounding="annual")
    return [found.terms, 100 * np.asarray(found.rates)]


def history(path):
    return [[term, *100 * x.values] for term, x in load_yields(path).yields.items()]


READERS = {
    "series": (HISTORY, lambda path: read_series(path, "6M").values, [x[0] for x in RATES]),
    "yields": (HISTORY, history, np.transpose([[0.5, 1.5, 10], *RATES])),
    "curve": (
        [["Laufzeit (Monate)", "Zins für Bund"], [6, 2.15], [18, 2.4], [60, 2.61], [120, 2.85]],
        curve,
        [[0.5, 1.5, 5, 10], [2.15, 2.4, 2.61, 2.85]],
    ),
    "life table": (
        [["Alter", "Männer", "Frauen"], *([age, q, q / 2] for age, q in DEATHS.items())],
        lambda path: read_life_table(path, "Männer").death_probabilities,
        [*DEATHS.values()],
    ),
}


def ods(rows):
    """A cell may be a pair of value and type."""

    def cell(item):
        if isinstance(item, str):
            text = f"<text:p>{escape(item)}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        value, kind = item if isinstance(item, tuple) else (item, "float")
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    lines = "".join(f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in rows)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{lines}</table:table>')
    return content.getvalue()


def arrangements(rows):
    for titled, upside_down, mirrored in itertools.product([False, True], repeat=3):
        body = [rows[0], *rows[:0:-1]] if upside_down else rows
        body = [row[::-1] for row in body] if mirrored else body
        yield [["Tabelle 12, vorläufig"], [], *body, [], ["© 2025"]] if titled else body


def text(rows, separator, decimal, encoding):
    content = io.StringIO()
    csv.writer(content, delimiter=separator).writerows(
        [str(x).replace(".", decimal) if isinstance(x, float) else x for x in row] for row in rows
    )
    return content.getvalue().encode(encoding)


@pytest.mark.extended
@pytest.mark.parametrize("reader", READERS)
def test_every_form_gives_the_same_result(reader, file, workbook):
    clean, read, expected = READERS[reader]
    encodings = ["utf-8-sig", "utf-16", "cp1252"]
    for rows in arrangements(clean):
        paths = [workbook({"Data": rows}, kind) for kind in ("xlsx", "xls")]
        forms = [ods(rows), *(text(rows, *x) for x in itertools.product(",;\t", ".,", encodings))]
        paths += [file(content, f"{number}.dat") for number, content in enumerate(forms)]
        for path in paths:
            np.testing.assert_allclose(read(path), expected, rtol=1e-12, err_msg=f"{path} {rows}")


def test_percentages_in_ods_are_read_as_shown(file):
    rows = [["Term", "Rate"], ["1Y", (0.002, "percentage")], ["5Y", (0.0045, "percentage")]]
    np.testing.assert_allclose(curve(file(ods(rows))), [[1, 5], [0.2, 0.45]])
