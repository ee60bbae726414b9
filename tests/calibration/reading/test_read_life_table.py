"""Life tables from the files that users have."""

import contextlib
import random

import numpy as np
import pandas as pd
import pytest

from jaxalm import InputError
from jaxalm.calibration import read_life_table
from jaxalm.retirement import LifeTable

DEATHS = {age: round(0.05 * 1.2 ** (age - 90), 4) for age in range(90, 106)}
CLEAN = "age,q\n" + "".join(f"{age},{q}\n" for age, q in DEATHS.items())


def entries(values):
    return "".join(f'<Y t="{key}">{value}</Y>' for key, value in values.items())


def xtbml(*tables, axes=("Age",), code=78):
    definitions = "".join(f'<AxisDef id="{axis}"/>' for axis in axes)
    parts = (
        f"<Table><MetaData>{definitions}</MetaData><Values>{x}</Values></Table>" for x in tables
    )
    content = f'<ContentClassification><ContentType tc="{code}"/></ContentClassification>'
    return f"<XTbML>{content}{''.join(parts)}</XTbML>"


BY_AGE = f"<Axis>{entries(DEATHS)}</Axis>"
XML = xtbml(BY_AGE)


def rows(header, form, ages=DEATHS):
    return "\n".join([header, *(form(age, DEATHS[age]) for age in ages)])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_life_table(path, **options)

    return read


FORMS = {
    "clean": (CLEAN, {}),
    "windows": (CLEAN.replace("\n", "\r\n").encode("utf-8-sig"), {}),
    "utf-16": (CLEAN.replace(",", "\t").encode("utf-16"), {}),
    "german": (
        rows("Tafel für Männer\n\nAlter;qx", lambda x, q: f"{x};{q}".replace(".", ",")).encode(
            "cp1252"
        ),
        {},
    ),
    "no headings": (CLEAN.removeprefix("age,q\n"), {}),
    "starts late": (rows("age,all,old\n89,0.1,", "{},0.5,{}".format), {"column": "old"}),
    "ages in words": (rows("Alter,q", "{} Jahre,{}".format), {}),
    "age bands": (rows("Age,q", lambda x, q: f"{x}–{x + 1},{q}") + "\n106 and over,1", {}),
    "open last age": (CLEAN + "106+,1\n", {}),
    "oldest first": (rows("x,qx", "{},{}".format, reversed(DEATHS)), {}),
    "ages last": (rows("qx,Age", "{1},{0}".format), {}),
    "percent": (rows("age,q", "{},{:.2%}".format), {}),
    "per mille": (rows("age,q", lambda x, q: f"{x},{1000 * q:.1f}"), {"per": 1000}),
    "two sexes": (rows("age,Male,Female", "{},0.5,{}".format), {"column": "female"}),
    "stacked": (
        rows("sex,age,q", "m,{0},0.5\nf,{0},{1}".format),
        {"where": {"sex": "f"}},
    ),
    "xtbml": (XML, {}),
    "xtbml in utf-16": (XML.encode("utf-16"), {}),
    "second xtbml table": (xtbml("<Axis/>", BY_AGE), {"block": 2}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    content, options = FORMS[form]
    table = read(content, **options)
    assert table.first_age == 90
    np.testing.assert_allclose(table.death_probabilities, [*DEATHS.values(), 1])


def test_a_workbook(tmp_path):
    pd.Series(DEATHS, name="q").rename_axis("age").to_excel(tmp_path / "table.xlsx")
    assert list(read_life_table(tmp_path / "table.xlsx").death_probabilities[:-1]) == [
        *DEATHS.values()
    ]


def test_a_projection_scale_and_a_table_by_year_give_the_same_generation(read, tmp_path):
    scale = xtbml(f"<Axis>{entries(dict.fromkeys(DEATHS, 0.02))}</Axis>", code=22)
    (tmp_path / "scale.xml").write_text(scale)
    years = range(2020, 2050)
    by_year = "".join(
        f'<Axis t="{x}"><Axis>{entries({y: q * 0.98 ** (y - 2020) for y in years})}</Axis></Axis>'
        for x, q in DEATHS.items()
    )
    expected = [q * 0.98 ** (1940 + age - 2020) for age, q in DEATHS.items()]
    for table in (
        read(XML, trend_file=tmp_path / "scale.xml", base_year=2020, birth_year=1940),
        read(xtbml(by_year, axes=("Age", "Year")), birth_year=1940),
    ):
        np.testing.assert_allclose(table.death_probabilities[:-1], expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN.replace("92,0.072\n", ""), {}, "Age 92 has no death probability"),
        (CLEAN.replace("0.072", ""), {}, "Age 92 has no death probability"),
        (CLEAN.replace("90,0.05", "90,n/a"), {}, "Age 90 has no death probability"),
        (CLEAN.replace("90,0.05", "90,about 0.05"), {}, "Age 90 has 'about 0.05'"),
        (CLEAN.replace("0.072", "about 0.072"), {}, "about 0.072"),
        (CLEAN.replace("0.7704", "about 0.77"), {}, "about 0.77"),
        ("Age,q\n90-94,0.5\n95-99,0.7\n", {}, "Age 91 has no death probability"),
        ("Age,q\n90-94,0.5\n95-99,0.7\n100+,1\n", {}, "give a single age"),
        (CLEAN + "106,\n", {}, "Age 106 has no death probability.*last_age"),
        (CLEAN.replace("0.072", "1.072"), {}, "at age 92 is 1.072"),
        (CLEAN.replace("0.072", "-0.072"), {}, "at age 92 is -0.072"),
        (CLEAN + "92,0.08\n", {}, "Age 92 has two values"),
        (CLEAN.replace("92,", "92.5,"), {}, "after age 91 is 92.5"),
        (FORMS["per mille"][0], {}, "set `per` to 1000"),
        (FORMS["two sexes"][0], {}, "Set `column` to one of"),
        (FORMS["two sexes"][0], {"column": "Femal"}, "Did you mean 'Female'"),
        (FORMS["stacked"][0], {}, "set `where`"),
        ("age,p\n65,0.98\n66,0.97\n67,0.96\n", {}, "chances of surviving"),
        (rows("age,p", lambda x, q: f"{x},{1 - q:.4f}"), {}, "chances of surviving"),
        ("age,lx\n65,100000\n66,98000\n67,95000\n", {}, "look like survivors"),
        ("age,q\n65,0.01\n66,0.02\n", {}, "97 % of pensioners outlive"),
        (CLEAN, {"birth_year": 1950}, "needs a life table with a trend"),
        (CLEAN, {"birthyear": 1950}, "Did you mean 'birth_year'"),
        (XML.replace('<Y t="92">0.072</Y>', ""), {}, "Age 92 has no death probability"),
        (XML.replace("0.072", "1.5"), {}, "at age 92 is 1.5"),
        (XML.replace("0.072", "0,072"), {}, "at age 92 is"),
        (XML[:-5], {}, "damaged"),
        ("<!DOCTYPE html><html></html>", {}, "web page"),
        (xtbml(BY_AGE, BY_AGE), {}, "Set `block`"),
        (xtbml(BY_AGE, code=22), {}, "not mortality"),
        (xtbml(BY_AGE, axes=("Age", "Duration")), {}, "select table"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_what_is_wrong_or_unclear_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=rf"table\.txt.*{message}|{message}.*Valid"):
        read(content, **options)


@pytest.mark.parametrize("text", [CLEAN, XML], ids=["csv", "xtbml"])
def test_a_damaged_file_ends_in_a_valid_table_or_a_refusal(read, text):
    generator, tables = random.Random(0), []
    for _ in range(100):
        start = generator.randrange(len(text))
        noise = generator.choice(["", ",", "\n", "-", "e999", "nan", '"', "<", "\0", "%", "1"])
        with contextlib.suppress(InputError):
            tables.append(read(text[:start] + noise + text[start + generator.randrange(4) :]))
    assert 0 < len(tables) < 100
    assert all(0 <= x.death_probabilities.min() <= x.death_probabilities.max() == 1 for x in tables)


def test_dav_1994_r_from_csv_and_xtbml(shared):
    folder = shared / "data" / "mortality"
    file = folder / "dav1994r.csv"
    for sex in ("male", "female"):
        trend = {"trend": f"trend_{sex}", "base_year": 2000}
        ours = read_life_table(file, f"q2000_{sex}", birth_year=1955, **trend)
        printed = pd.read_csv(file)[f"q_cohort1955_{sex}"]
        np.testing.assert_allclose(ours.death_probabilities[40:111], printed[40:111], atol=1e-5)
    base = read_life_table(folder / "xtbml_t958_dav1994r_male.xml").death_probabilities
    assert list(base[65:]) == list(LifeTable.published("dav1994r").death_probabilities)


def test_dav_2004_r_with_its_trend_in_another_file(shared):
    folder = shared / "data" / "mortality"
    base, trend = folder / "dav2004r_base.csv", folder / "dav2004r_trend.csv"
    table = read_life_table(
        base,
        "aggregate_bestand_male",
        trend="start_bestand_male",
        trend_file=trend,
        base_year=1999,
        year=2024,
    )
    factor = np.exp(-25 * pd.read_csv(trend)["start_bestand_male"][80])
    at_80 = factor * pd.read_csv(base)["aggregate_bestand_male"][80]
    assert (table.last_age, table.death_probabilities[80]) == (121, pytest.approx(at_80))


def test_destatis_tables(shared):
    file = shared / "data" / "mortality" / "destatis_2023_2025.csv"
    survivors = 100_000 * read_life_table(file, "qx_female").survival(0)[:101]
    np.testing.assert_allclose(survivors, pd.read_csv(file)["lx_female"], atol=1)
    stacked = file.with_name("destatis_period_tables_1991_2024.csv")
    with pytest.raises(InputError, match="last_age"):
        read_life_table(stacked, "qx_male", where={"first_year": 1991})
    table = read_life_table(stacked, "qx_male", where={"first_year": 1991}, last_age=110)
    assert table.last_age == 110
    assert np.all(np.diff(table.death_probabilities[60:]) > 0)
