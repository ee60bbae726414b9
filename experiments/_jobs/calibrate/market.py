"""`[market] model = "posterior"`."""

import hashlib
import types
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from jaxalm import InputError, Mixture
from jaxalm.calibration import Posterior, load_posterior
from jaxalm.calibration._reading import read_bytes

from ..._study import Table, _relative_to

if TYPE_CHECKING:
    from ..._study import Run


class PosteriorMarket(Table):
    """The study's fits as one market, in which each path draws its own parameters.

    Attributes:
        file, inflation_file, rates_file: Saved posteriors, for what the study does not fit.
        safe_rate: That of the future, in place of the data's average.
        curve: Today's, as for any rate market, in place of the last one that was fitted.
        fixed: Any other parameters to set for all paths, such as `inflation.initial`.
    """

    file: str | None = None
    inflation_file: str | None = None
    rates_file: str | None = None
    safe_rate: float | None = None
    curve: dict[str, Any] | None = None
    fixed: dict[str, Any] | None = None

    def build(self, run: "Run") -> Mixture:
        parts: dict[str, Posterior] = dict(run.notes.get("posteriors", {}))
        for key in ("file", "inflation_file", "rates_file"):
            if (name := getattr(self, key)) is not None:
                posterior = _load(run, key, name)
                role = posterior._model.role
                if key not in ("file", f"{role}_file") or role in parts:
                    reason = "there is one already" if role in parts else "the key says another"
                    raise InputError(f"{key} = {name!r} holds a fit of {role}, but {reason}.")
                parts[role] = posterior
        if not parts:
            raise InputError(
                'model = "posterior" needs a [calibrate] table, or a saved posterior as `file`.'
            )
        changes = dict(_flat(self.fixed or {}))
        if self.safe_rate is not None:
            if "rates" in parts or getattr(parts.get("assets"), "model", None) in _WITH_BONDS:
                raise InputError("safe_rate does not apply: this market's rates come from its fit.")
            changes["safe_rate"] = self.safe_rate
        if self.curve is not None:
            from ..guarantees import build_curve

            if "rates" not in parts:
                raise InputError("curve does not apply: this market has no fit of rates.")
            curve = build_curve(self.curve, run.base)
            changes["curve"] = curve.model
            run.data += curve.data
        if "assets" not in parts:
            run.warnings.append("No equity returns were fitted, so theirs are not from data.")
        first = parts.pop("assets", None) or parts.pop(next(iter(parts)))
        if taken := changes.keys() & {"inflation", "rates"}:
            raise InputError(f"fixed.{min(taken)} is not valid: name one of its parameters.")
        return first.market(**parts, **changes)


_WITH_BONDS = ("lognormal", "student-t")


def _load(run: "Run", key: str, name: str) -> Posterior:
    path = _relative_to(run.base, name)
    posterior = load_posterior(path)
    if not posterior.usable:
        raise InputError(f"{key} = {name!r} did not converge. {' '.join(posterior.problems)}")
    run.warnings += [f"{name}: {text}" for text in posterior.problems]
    sha256 = hashlib.sha256(read_bytes(path)).hexdigest()
    run.note_data(types.SimpleNamespace(source=path, sha256=sha256, notes=posterior.notes))
    return posterior


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
