"""The keys with which a study says where a series is and how to read it."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict

from jaxalm import InputError, calibration
from jaxalm.calibration._reading import Series, SeriesKeys

_ORIGINS = {"file", "provider", "key", "dataset"}
_DOWNLOAD_OPTIONS = {"refresh", "cache"}


class DataSource(BaseModel, SeriesKeys):
    """A file, a provider's series or an example data set, with the options of `read_series`.

    Study tables inherit these keys. A key that names a column may hold such a table of its own
    (`column: str | DataSource`), so that each series can come from a different place.
    """

    model_config = ConfigDict(extra="forbid")

    file: str | None = None
    provider: str | None = None
    key: str | None = None
    dataset: str | None = None
    column: "str | DataSource | None" = None

    refresh: bool | None = None
    cache: str | None = None

    def read(self, column: "str | DataSource | None", base: Path) -> Series:
        """Read one column (the table's own `column` if None). Paths are relative to `base`.

        A nested table that names no origin of its own adds its keys to those of this one.
        """
        return _read(self._keys_for(column, {}), Path(base))

    def _keys_for(self, column: "str | DataSource | None", outer: dict) -> dict:
        values = {name: getattr(self, name) for name in DataSource.model_fields}
        keys = {name: value for name, value in values.items() if value is not None}
        column = keys.pop("column", None) if column is None else column
        if keys.keys() & {"file", "dataset"}:
            outer = {}
        elif "provider" in keys:
            outer = {name: outer[name] for name in outer.keys() & _DOWNLOAD_OPTIONS}
        if isinstance(column, DataSource):
            return column._keys_for(None, outer | keys)
        return outer | keys | {"column": column}


def _read(keys: dict, base: Path) -> Series:
    origin = keys.keys() & _ORIGINS
    if origin == {"file"}:
        _check_unused(keys.keys() & _DOWNLOAD_OPTIONS, "a file")
        return calibration.read_series(_relative_to(base, keys.pop("file")), **keys)
    if origin == {"dataset"}:
        _check_unused(keys.keys() - {"dataset", "column"}, "a dataset")
        return calibration.example_series(**keys)
    if origin == {"provider", "key"}:
        _check_unused(
            keys.keys() - origin - _DOWNLOAD_OPTIONS - {"column", "where"}, "a provider's series"
        )
        if "cache" in keys:
            keys["cache"] = _relative_to(base, keys["cache"])
        return calibration.download_series(**keys)
    given = " and ".join(f"`{name}`" for name in sorted(origin)) or "none of them"
    raise InputError(
        "Say where the data are, with one of `file`, `dataset`, or `provider` and `key`. "
        f"The study gives {given}."
    )


def _relative_to(base: Path, path: str) -> Path:
    # A study written on Windows should run anywhere.
    path = path.replace("\\", "/")
    return Path(path) if path.startswith("~/") else base / path


def _check_unused(names: set[str], origin: str) -> None:
    if names:
        raise InputError(f"`{min(names)}` does not apply to {origin}: remove it.")
