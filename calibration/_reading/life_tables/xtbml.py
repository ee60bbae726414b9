"""Rates by age from XTbML, the format of the Society of Actuaries' table collection."""

import math
import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from jaxalm._core import InputError, check_count

from ..cells import quoted
from .rates import Rates, of_one_year

# The format's content codes.
_PROJECTION_SCALE = "22"
_MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}


def is_xml(data: bytes) -> bool:
    return data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<")


def read_deaths(text: str, options: Mapping[str, Any]) -> Rates:
    """Death probabilities. A table by age and calendar year needs one of the two years."""
    table, name = _chosen_table(_parse(text, _MORTALITY, "mortality"), options.get("block"))
    axes = _axes(table)
    if axes == ["age"]:
        return Rates(*_entries(table), [f"Read {name}."])
    if axes != ["age", "year"]:
        raise InputError(
            f"The table is by {' and '.join(map(quoted, axes)) or 'nothing'}: give one by age, or "
            "by age and year. Of a select table, choose the ultimate part with `block`."
        )
    cells = []
    for row in table.iterfind("values/axis"):
        age = _number(row.get("t"), "An age")
        years, values = _entries(row, f"age {age:g}, year")
        cells += [(age, year, value) for year, value in zip(years, values, strict=True)]
    rates = of_one_year(cells, options, options.get("year_kind") == "birth")
    return rates._replace(notes=[f"Read {name}.", *rates.notes])


def read_trend(text: str) -> Rates:
    """A projection scale's yearly rates of improvement i, as the trend -ln(1 - i)."""
    table, name = _chosen_table(_parse(text, {_PROJECTION_SCALE}, "a projection scale"), None)
    if _axes(table) != ["age"]:
        raise InputError("The projection scale changes over time: give one by age alone.")
    ages, rates = _entries(table)
    trend = [math.inf if rate >= 1 else -math.log1p(-rate) for rate in rates]
    return Rates(ages, trend, [f"Read the yearly improvements in {name}."])


def _parse(text: str, codes: set[str], wanted: str) -> ElementTree.Element:
    # Without a document type there are no entities: nothing expands and nothing is fetched.
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.I):
        raise InputError("This is a web page, or XML with a document type. XTbML has none.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"The XML is damaged: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag != "xtbml":
        raise InputError(f"This XML is not XTbML: it starts with the element {quoted(root.tag)}.")
    content = root.find("contentclassification/contenttype")
    if content is not None and content.get("tc", "").strip() not in {*codes, ""}:
        raise InputError(f"The file holds {quoted(content.text or 'other rates')}, not {wanted}.")
    return root


def _chosen_table(root: ElementTree.Element, block: int | None) -> tuple[ElementTree.Element, str]:
    tables = root.findall("table")
    if not tables:
        raise InputError("The file holds no table.")
    if block is None and len(tables) > 1:
        each = (f"{n}: {_description(table)}" for n, table in enumerate(tables[:8], start=1))
        raise InputError(f"The file holds {len(tables)} tables. Set `block` to {'; '.join(each)}.")
    block = 1 if block is None else block
    check_count("block", block, 1, len(tables))
    table = tables[block - 1]
    if (scaling := _number(table.findtext("metadata/scalingfactor") or "0", "ScalingFactor")) != 0:
        raise InputError(f"ScalingFactor = {scaling:g} is not valid: give unscaled rates, and 0.")
    return table, _description(table)


def _description(table: ElementTree.Element) -> str:
    text = " ".join((table.findtext("metadata/tabledescription") or "").split())
    return f"{quoted(text, 90)} (by {' and '.join(_axes(table))})" if text else "an unnamed table"


def _axes(table: ElementTree.Element) -> list[str]:
    names = (axis.get("id") or axis.findtext("axisname") or "" for axis in table.iter("axisdef"))
    return [name.strip().lower().removeprefix("attained ") for name in names]


def _entries(parent: ElementTree.Element, key: str = "age") -> tuple[list[float], list[float]]:
    keys, values = [], []
    for entry in parent.iter("y"):
        keys.append(_number(entry.get("t"), f"The {key} of an entry"))
        text = (entry.text or "").strip()
        values.append(_number(text, f"The value at {key} {keys[-1]:g}") if text else math.nan)
    return keys, values


def _number(text: str | None, what: str) -> float:
    if text is None or not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", text):
        raise InputError(f"{what} is {quoted(text or '')}: give a number with a decimal point.")
    return float(text)
