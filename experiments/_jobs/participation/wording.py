"""The variants in words, and their warnings as part of a report."""

import contextlib
import warnings
from collections.abc import Iterator

from jaxalm.participation import _VARIANTS as VARIANTS
from jaxalm.participation import FactorWarning

from ..._study import Run


def variant_label(variant: str) -> str:
    return f"{VARIANTS.index(variant) + 1} {variant.replace('-', ' ').capitalize()}"


def rate(value: object, decimals: int = 2) -> str:
    return f"{round(100 * float(value), decimals) + 0:.{decimals}f} %"  # type: ignore[arg-type]


@contextlib.contextmanager
def reporting_factors(run: Run) -> Iterator[None]:
    """Put each warning about a factor above 1 into the report, once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FactorWarning)
        yield
    for warning in caught:
        if warning.category is not FactorWarning:
            warnings.warn(warning.message, stacklevel=2)
        elif str(warning.message) not in run.warnings:
            run.warnings.append(str(warning.message))
