"""The variants in words, and their warnings as part of a report."""

import contextlib
import warnings
from collections.abc import Iterator

from jaxalm.participation import _VARIANTS as VARIANTS
from jaxalm.participation import FactorWarning


def variant_label(variant: str) -> str:
    return f"{VARIANTS.index(variant) + 1} {variant.replace('-', ' ').capitalize()}"


def rate(value: object, decimals: int = 2) -> str:
    return f"{round(100 * float(value), decimals) + 0:.{decimals}f} %"  # type: ignore[arg-type]


@contextlib.contextmanager
def factor_warnings() -> Iterator[list[str]]:
    """A list that holds, after the block, each of its warnings about a factor above 1."""
    found: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FactorWarning)
        yield found
    for warning in caught:
        if warning.category is not FactorWarning:
            warnings.warn(warning.message, stacklevel=2)
        elif str(warning.message) not in found:
            found.append(str(warning.message))
