"""What a fit leaves beside its arrays, and how its figures are shown."""

import re

import numpy as np
import pydantic

_PERCENT = re.compile("mean|centre|volatility|premium|rate|probability|noise|error|season|initial")
_PLAIN = re.compile("reversion|correlation|ratio")


class Record(pydantic.BaseModel):
    """All about a fit that is not an array. It is stored as JSON."""

    model_config = pydantic.ConfigDict(frozen=True, ser_json_inf_nan="constants")

    model: str
    maximum_likelihood: dict[str, float]
    priors: dict[str, str]
    fixed: dict[str, float]
    # Derived quantities that the data give exactly, such as the latest inflation rate.
    constants: dict[str, float]
    mixing: dict[str, dict[str, float]]
    problems: list[str]
    usable: bool
    notices: list[str]
    sampler: dict[str, int | float]
    # What the data show and the model's own histories do not.
    misfits: list[str] = []
    # How the model was fitted, where a reader would not expect it.
    notes: list[str] = []


def is_percent(name: str) -> bool:
    """Whether a fitted quantity is shown in percent."""
    quantity = name.partition(".")[0]
    return bool(_PERCENT.search(quantity)) and not _PLAIN.search(quantity)


def show(name: str, value: float) -> str:
    """A fitted quantity in its unit."""
    if not np.isfinite(value):
        return "none"
    return f"{round(100 * value, 2) + 0:.2f} %" if is_percent(name) else f"{value:.3f}"
