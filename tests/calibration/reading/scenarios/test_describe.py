import numpy as np
import pandas as pd
import pytest

from jaxalm.calibration._reading import describe_scenarios


@pytest.fixture
def file(tmp_path):
    """Every path gains 21 % in one year and nothing in the other."""
    levels = {"Trial": [1, 1, 1, 2, 2, 2], "Year": [0, 1, 2] * 2, "Economy": "EUR"}
    pd.DataFrame(levels | {"Shares": [100, 121, 121, 100, 100, 121]}).to_csv(
        tmp_path / "set.csv", index=False
    )
    return tmp_path / "set.csv"


def test_a_long_table_whose_series_are_not_named_is_surveyed(file):
    found = describe_scenarios(file, {})
    assert (found["paths"], found["dates"], found["columns"]) == (2, 3, ["Shares"])
    assert "Shares: the first path starts 100, 121, 121" in found["summary"][1]


def test_named_series_show_their_growth_and_volatility(file):
    options = {"equity": {"column": "Shares", "kind": "level"}, "safe_rate": np.log(1.02)}
    series = describe_scenarios(file, options)["series"]
    assert series["equity"] == pytest.approx({"growth": 0.1, "volatility": np.log(1.1)})
    assert series["cash"]["growth"] == pytest.approx(0.02)
