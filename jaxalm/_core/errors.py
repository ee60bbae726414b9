"""The two exceptions, and the wording their messages share."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the field, the value received and what is valid."""


class NumericalError(ArithmeticError):
    """Valid input for which a computation gave no finite answer."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The closest valid name as a question, or nothing if none is close."""
    close = difflib.get_close_matches(name, list(valid), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def check_choice(field: str, value: object, valid: Iterable[str]) -> None:
    """Refuse a value that is not one of the valid names."""
    names = list(valid)
    if value not in names:
        raise InputError(
            f"{field} = {value!r} is not known.{suggestion(str(value), names)} "
            f"Valid: {', '.join(names)}."
        )


def check_count(field: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    whole = hasattr(value, "__index__") and not isinstance(value, bool)
    if not (whole and low <= value <= high):  # type: ignore[operator]
        raise InputError(
            f"{field} = {value!r} is not valid: give a whole number from {low:,} to {high:,}."
        )
