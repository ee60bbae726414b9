"""Checking a study's tables, with one message that names the key."""

import contextlib
import dataclasses
import typing
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from jaxalm._core import AbstractModel, InputError, check_choice, suggestion

_Table = TypeVar("_Table", bound=BaseModel)


class Table(BaseModel):
    """A table of a study. Unknown keys, NaN and numbers written as text are refused."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


@contextlib.contextmanager
def within(where: str) -> Iterator[None]:
    """Say which table an `InputError` comes from, unless it says so itself."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("["):
            raise
        raise InputError(f"[{where}] {error}") from None


@contextlib.contextmanager
def about(where: str, label: str | None) -> Iterator[None]:
    """As `within`, and say which of several tables of that name it is."""
    try:
        with within(where):
            yield
    except InputError as error:
        if label is None or where not in ("markets", "compare"):
            raise
        raise InputError(f"{error} This is in the table labelled {label!r}.") from None


def require_table(raw: Any, where: str) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        raise InputError(f"{where} = {raw!r} is not valid: write a table, headed [{where}].")
    return dict(raw)


def validate(schema: type[_Table], raw: Any, where: str) -> _Table:
    """The table `raw`, found at `where` in the study, as a checked object."""
    raw = require_table(raw, where)
    try:
        return schema.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and the deepest error is the most exact.
        error = max(failure.errors(), key=lambda e: (e["type"] == "extra_forbidden", len(e["loc"])))
    path = _keys_in(raw, error["loc"], is_missing=error["type"] == "missing")
    table, key = ".".join([where, *path[:-1]]), path[-1] if path else ""
    if error["type"] == "extra_forbidden":
        valid = list(_schema_at(schema, path[:-1]).model_fields)
        problem = f"{key} is not a known key.{suggestion(key, valid)} Valid: {', '.join(valid)}."
    elif error["type"] == "missing":
        problem = f"{key} is missing."
    elif isinstance(cause := error.get("ctx", {}).get("error"), ValueError):
        table, problem = ".".join([where, *path]), str(cause)
    else:
        advice = error["msg"].replace("Input should be", "give").replace("a valid ", "a ")
        problem = f"{key} = {error['input']!r} is not valid: {advice[0].lower()}{advice[1:]}."
    raise InputError(f"[{table}] {problem}")


def _keys_in(raw: Any, location: tuple[int | str, ...], *, is_missing: bool) -> list[str]:
    """The user's own keys in an error's location, which also holds the names of union members."""
    keys = []
    for position, part in enumerate(location):
        if isinstance(raw, Mapping) and part in raw:
            keys.append(str(part))
            raw = raw[part]
        elif isinstance(raw, list) and isinstance(part, int) and part < len(raw):
            raw = raw[part]
        elif is_missing and position == len(location) - 1:
            keys.append(str(part))
    return keys


def _schema_at(schema: type[BaseModel], keys: list[str]) -> type[BaseModel]:
    for key in keys:
        if key in schema.model_fields:
            schema = _class_within(schema.model_fields[key].annotation, BaseModel) or schema
    return schema


def _class_within(annotation: Any, base: type) -> Any:
    """The first subclass of `base` in an annotation such as `list[X] | None`."""
    if isinstance(annotation, type) and not typing.get_args(annotation):
        return annotation if issubclass(annotation, base) else None
    inner = (_class_within(argument, base) for argument in typing.get_args(annotation))
    return next((found for found in inner if found is not None), None)


def build_model(model: type[Any], raw: Any, where: str, **given: Any) -> Any:
    """A market, strategy or part from a table of its fields. `given` are fields built already."""
    keys = require_table(raw, where)
    fields = {field.name: field for field in dataclasses.fields(model) if field.init}
    with within(where):
        for key, value in keys.items():
            check_choice("key", key, [name for name in fields if not name.startswith("_")])
            if part := _class_within(_annotation(model, fields[key]), AbstractModel):
                keys[key] = build_model(part, value, f"{where}.{key}")
        for name, field in fields.items():
            is_required = field.default is field.default_factory is dataclasses.MISSING
            if is_required and name not in keys | given:
                raise InputError(f"{name} is missing.")
        return model(**keys | given)


def _annotation(model: type, field: dataclasses.Field[Any]) -> Any:
    """Users' code may postpone its annotations."""
    if isinstance(field.type, str):
        with contextlib.suppress(NameError, TypeError):
            return typing.get_type_hints(model)[field.name]
    return field.type


def model_keys(model: AbstractModel) -> dict[str, Any]:
    """The table from which `build_model` makes this model again, with every default spelt out."""
    fields = (x.name for x in dataclasses.fields(model) if x.init and not x.name.startswith("_"))
    values = {name: _as_key(getattr(model, name)) for name in fields}
    return {name: value for name, value in values.items() if value is not None}


def _as_key(value: Any) -> Any:
    """`None` for what a study cannot hold, such as a function."""
    if isinstance(value, AbstractModel):
        return model_keys(value)
    if isinstance(value, Mapping | list | tuple):
        is_table = isinstance(value, Mapping)
        parts = [_as_key(x) for x in (value.values() if isinstance(value, Mapping) else value)]
        if any(part is None for part in parts):
            return None
        return dict(zip(value, parts, strict=True)) if is_table else parts
    array = np.asarray(value)
    return array.tolist() if array.dtype.kind in "biufU" else None


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The keys of nested tables joined by dots, as a model's `replace` takes them."""
    found: dict[str, Any] = {}
    for name, value in table.items():
        is_table = isinstance(value, Mapping)
        found |= flattened(value, f"{prefix}{name}.") if is_table else {prefix + name: value}
    return found
