"""What a simulation returns."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import equinox as eqx
import numpy as np

from .._core import (
    InputError,
    check_choice,
    format_error,
    format_html,
    format_table,
    format_value,
    is_concrete,
)
from .precision import Estimate

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Result(eqx.Module):
    """Statistics by name: `result["mean_return"].value` and `.se`.

    It prints as a table and passes through jit, vmap and grad.

    Attributes:
        paths: How many paths were run.
        warnings: What to know before trusting a figure or its standard error, in sentences.
    """

    _names: tuple[str, ...] = eqx.field(static=True)
    _estimates: tuple[Estimate, ...]
    paths: int = eqx.field(static=True)
    warnings: tuple[str, ...] = eqx.field(default=(), static=True)
    _draws_variances: tuple[float, ...] | None = None

    def __getitem__(self, name: str) -> Estimate:
        try:
            check_choice("statistic", name, self._names)
        except InputError as error:
            raise KeyError(f"{error} Ask for others with statistics=[...].") from None
        return self._estimates[self._names.index(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def items(self) -> Iterator[tuple[str, Estimate]]:
        return zip(self._names, self._estimates, strict=True)

    def _draws_se(self, name: str) -> float:
        """The part of the standard error that comes from a posterior's finite number of draws."""
        if self._draws_variances is None:
            return 0.0
        return math.sqrt(max(self._draws_variances[self._names.index(name)], 0))

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each statistic, with columns `value` and `se`."""
        import pandas as pd

        rows = {
            name: (float(x), np.nan if se is None else float(se)) for name, (x, se) in self.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "se"])
        return frame.rename_axis("statistic")

    def to_xarray(self) -> "xr.Dataset":
        """Variables `value` and `se` along the dimension `statistic`."""
        return self.to_pandas().to_xarray().assign_attrs(paths=self.paths)

    def __repr__(self) -> str:
        if not self._is_printable:
            return f"Result({dict(self.items())})"
        warnings = (textwrap.fill(f"WARNING: {text}", 100) for text in self.warnings)
        return "\n".join([format_table(*self._cells()), *warnings])

    def _repr_html_(self) -> str | None:
        return format_html(*self._cells(), self.warnings) if self._is_printable else None

    @property
    def _is_printable(self) -> bool:
        return is_concrete(self) and not any(np.ndim(value) for value, _ in self._estimates)

    def _cells(self, label: str = "") -> tuple[tuple[str, ...], list[tuple[str, str, str]]]:
        rows = [
            (
                name,
                format_value(name, value, se),
                "" if se is None else format_error(name, value, se),
            )
            for name, (value, se) in self.items()
        ]
        heading = f"{label}{self.paths:,} path{'s' * (self.paths > 1)}"
        return (heading, "value", "standard error"), rows


class MarketResults(eqx.Module, Mapping[str, Result]):  # type: ignore[misc]
    """A `Result` for each market, by label: `results["regimes"]["ruin_probability"].value`."""

    _labels: tuple[str, ...] = eqx.field(static=True)
    _results: tuple[Result, ...]

    def __getitem__(self, label: str) -> Result:
        if label not in self._labels:
            raise KeyError(f"market {label!r} is not known. Valid: {', '.join(self._labels)}.")
        return self._results[self._labels.index(label)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each market and statistic, with columns `value` and `se`."""
        import pandas as pd

        return pd.concat({label: x.to_pandas() for label, x in self.items()}, names=["market"])

    def to_xarray(self) -> "xr.Dataset":
        """Variables `value` and `se` along the dimensions `market` and `statistic`."""
        return self.to_pandas().to_xarray().sel(market=list(self))

    def _repr_html_(self) -> str | None:
        if not all(result._is_printable for result in self._results):
            return None
        return "".join(format_html(*x._cells(f"{key}, "), x.warnings) for key, x in self.items())

    def __repr__(self) -> str:
        return "\n\n".join(f"{label}\n{result!r}" for label, result in self.items())
