import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def returns():
    """Thirty calm years of log returns from 1990, with a crash in September 2015."""
    values = np.random.default_rng(0).normal(0.005, 0.03, 360)
    values[308] = -0.35
    return pd.Series(values, pd.date_range("1990-01-31", periods=360, freq="ME", name="date"))


@pytest.fixture(scope="session")
def fitted_study(returns, tmp_path_factory):
    file = tmp_path_factory.mktemp("data") / "returns.csv"
    (
        100 * np.exp(pd.concat([pd.Series(0.0, [pd.Timestamp("1989-12-31")]), returns]).cumsum())
    ).rename_axis("date").rename("index").to_csv(file)
    return {
        "calibrate": {
            "model": "black-scholes",
            "file": str(file),
            "column": "index",
            "safe_rate": 0.0,
        },
        "market": {"model": "posterior", "safe_rate": 0.03},
        "strategy": {"model": "collective", "exposure_speed": 0.2},
        "simulation": {"years": 2, "paths": 4000, "statistics": ["mean_return"]},
    }
