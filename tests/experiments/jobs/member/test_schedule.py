"""Contributions from files, in the layouts that people keep them in."""

import numpy as np
import pytest

from jaxalm import InputError
from jaxalm.experiments._jobs.member.pension.schedule import Schedule

AGES, YEARLY = range(62, 65), [1200.5, 0, 3100]
MONTHLY = [100.0 + month**2 for month in range(36)]


def read(tmp_path, text, **keys):
    (tmp_path / "paid.csv").write_text(text, encoding="utf-8")
    return Schedule(file="paid.csv", **keys).read(tmp_path, AGES)[0]


def months(heading, key, order=1):
    rows = [f"{key(month)},{amount}" for month, amount in enumerate(MONTHLY)]
    return "\n".join([f"{heading},amount", *rows[::order]])


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("age,amount\n61,9\n62,1200.5\n63,0\n64,3100\n65,9", {}, YEARLY),
        ("Alter;Beitrag\n64 Jahre;3.100,00\n63 Jahre;0,00\n62 Jahre;1.200,50", {}, YEARLY),
        ("amount\n1200.5\n0\n3100", {}, YEARLY),
        ("year,amount\n2029,3100\n2028,0\n2027,1200.5", {}, YEARLY),
        (
            "year,age,own,firm\n2027,62,1200.5,5\n2028,63,0,7\n2029,64,3100,9",
            {"column": "own"},
            YEARLY,
        ),
        (months("age", lambda month: 62 + month // 12), {}, MONTHLY),
        (months("age", lambda month: 62 + month // 12, -1), {}, MONTHLY),
        (months("month", lambda month: month + 1), {}, MONTHLY),
        (
            months("date", lambda month: f"{2027 + month // 12}-{month % 12 + 1:02}", -1),
            {},
            MONTHLY,
        ),
    ],
    ids=range(9),
)
def test_each_amount_falls_due_when_the_file_says(tmp_path, text, keys, expected):
    np.testing.assert_array_equal(read(tmp_path, text, **keys), expected)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("age,amount\n61,5\n62,10\n64,30", {}, "Age 63 has 0 rows"),
        ("age,amount\n62,10\n63,20\n63,25\n64,30", {}, "Age 63 has 2 rows"),
        ("age,amount\n62,10\n63,\n64,30", {}, "line 3 is missing"),
        ("age,amount\n62,10\n63,-20\n64,30", {}, "line 3 is -20"),
        ("age,rate\n62,4 %\n63,6 %\n64,8 %", {}, "holds percentages"),
        ("age,own,firm\n62,10,5\n63,20,7\n64,30,9", {}, "set `column`"),
        ("age,amount\n62,10\n63,20\n64,30", {"column": "amont"}, "Did you mean 'amount'"),
        ("year,amount\n2027,10\n2028,20\n2030,30", {"column": "amount"}, "2029"),
        ("date,amount\n2027-01,10\n2027-02,20\n2027-03,30", {}, "3 monthly amounts: give 36"),
    ],
    ids=range(9),
)
def test_unclear_files_are_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **keys)
