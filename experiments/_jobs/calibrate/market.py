"""`[market] model = "posterior"`."""

import hashlib
import types
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxalm import AbstractMarket, InputError, Vasicek
from jaxalm._core import check_choice
from jaxalm.calibration import (
    ConvergenceWarning,
    DataWarning,
    Posterior,
    load_posterior,
    read_draws,
)
from jaxalm.calibration._models import DISTRIBUTIONS, Drawn

from ..._study import (
    Built,
    Kept,
    ModelTable,
    Setting,
    _relative_to,
    build_model,
    load,
    registered,
    require_table,
    validate,
)
from .wording import market_sentence

_FILE_KEYS = ("file", "inflation_file", "rates_file")


class PosteriorMarket(ModelTable):
    """The study's fits as one market, in which each path draws its own parameters.

    Attributes:
        fit: Which of the `alternatives` in `[calibrate]` gives the returns, if not its main fit.
        file, inflation_file, rates_file: Saved posteriors, for what the study does not fit.
        draws_file, draws: What `read_draws` takes, in place of `file`. The result keeps a copy.
        base: For such draws, or a saved model of your own, the market that they go into: a table
            with its `model`, or the label of a market above this one.
        inflation: The parameters of a `Vasicek` that is assumed, where none is fitted.
        safe_rate: That of the future, in place of the data's average.
        curve: Today's, as for any rate market, in place of the last one that was fitted.
        fixed: Any other parameters to set for all paths, such as `inflation.initial`.
    """

    fit: str | None = None
    file: str | None = None
    inflation_file: str | None = None
    rates_file: str | None = None
    draws_file: str | None = None
    draws: Any = None
    base: Any = None
    inflation: dict[str, Any] | None = None
    safe_rate: float | None = None
    curve: dict[str, Any] | None = None
    fixed: dict[str, Any] | None = None

    def check_fit(self, known: Sequence[str]) -> None:
        """`known` are the names of the study's fits of returns."""
        if self.fit is not None and self.fit not in known:
            raise InputError(
                f"fit = {self.fit!r} is not valid: the study's fits of returns are "
                f"{', '.join(known) or 'none'}. Add it to `alternatives` in [calibrate]."
            )

    def build(self, setting: Setting, where: str) -> Built:
        """Its `origin` is the posterior of the returns, if any were fitted."""
        parts, data, doubts = self._parts(setting)
        changes = self._changes(parts)
        if self.curve is not None:
            from ..guarantees import build_curve

            curve = build_curve(self.curve, setting.base, where)
            changes["curve"], data = curve.model, [*data, *curve.data]
        if "assets" not in parts:
            doubts.append("No equity returns were fitted, so theirs are not from data.")
        first, *_ = sorted(parts.values(), key=lambda part: part._model.role != "assets")
        others: Any = {role: part for role, part in parts.items() if part is not first}
        if self.inflation is not None:
            if "inflation" in parts:
                raise InputError(
                    "inflation is both fitted and assumed: remove one. To set a parameter of the "
                    "fit, give it under `fixed`."
                )
            changes["inflation"] = build_model(Vasicek, self.inflation, f"{where}.inflation")
        base, resolved = self._base(setting, where)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            market = first.market(base, **others, **changes)
        doubts += [str(each.message) for each in caught if each.category is DataWarning]
        files = {}
        if first.model == Drawn.name or self.draws is not None:
            kept = _draws_provenance(first)
            files, data = {kept.source: first.save}, [*data, kept]
            resolved = {key: x for key, x in resolved.items() if not key.startswith("draws")}
            resolved["file"] = Kept(kept.source)
        return Built(
            market,
            resolved=resolved,
            data=data,
            warnings=doubts,
            files=files,
            description=market_sentence(market, [first, *others.values()]),
            origin=first if first._model.has_returns(first._data) else None,
        )

    def _base(self, setting: Setting, where: str) -> tuple[AbstractMarket | None, dict[str, Any]]:
        """The market that the draws go into, if one is given, and this table as it is stored."""
        resolved = self.model_dump(exclude_none=True, exclude={"draws", "base"})
        if self.base is None:
            return None, resolved
        if isinstance(self.base, str):
            return setting.earlier_market("base", self.base).model, resolved | {"base": self.base}
        keys = require_table(self.base, f"{where}.base")
        name = keys.pop("model", None)
        check_choice("base.model", name, registered("MARKETS"))
        model = load("MARKETS", name)
        if issubclass(model, ModelTable):
            built = validate(model, keys, f"{where}.base").build(setting, where).model
        else:
            built = build_model(model, keys, f"{where}.base")
        return built, resolved | {"base": dict(self.base)}

    def _parts(self, setting: Setting) -> tuple[dict[str, Posterior], list[Any], list[str]]:
        """The posteriors by role, the files that were read for them, and warnings."""
        parts, data, doubts = dict(setting.fits.posteriors), [], []
        if "assets" not in parts:
            self.check_fit([])
        elif self.fit in setting.fits.alternatives:
            parts["assets"] = setting.fits.alternatives[str(self.fit)]
        for key in _FILE_KEYS:
            if (name := getattr(self, key)) is None:
                continue
            path = _relative_to(setting.base, name)
            posterior = load_posterior(path)
            if not posterior.usable:
                raise InputError(
                    f"{key} = {name!r} did not converge. {' '.join(posterior.problems)}"
                )
            role = posterior._model.role
            if key not in ("file", f"{role}_file") or role in parts:
                reason = "there is one already" if role in parts else "the key says another"
                raise InputError(f"{key} = {name!r} holds a fit of {role}, but {reason}.")
            parts[role] = posterior
            if path.name != _draws_provenance(posterior).source:
                data.append(_provenance(path, posterior))
            doubts += [f"{name}: {text}" for text in posterior.problems]
        if self.draws is not None or self.draws_file is not None:
            if "assets" in parts or (self.draws is not None and self.draws_file is not None):
                raise InputError("The returns are given twice: keep the draws, or the other.")
            source = self.draws if self.draws_file is None else self.draws_file
            source = _relative_to(setting.base, source) if isinstance(source, str) else source
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                parts["assets"] = drawn = (
                    source if isinstance(source, Posterior) else read_draws(source)
                )
            if not drawn.usable:
                raise InputError(f"The draws did not converge. {' '.join(drawn.problems)}")
            data += [_provenance(source, drawn)] if isinstance(source, Path) else []
            doubts += [f"The draws: {text}" for text in drawn.problems]
        if not parts:
            raise InputError(
                'model = "posterior" needs a [calibrate] table, or a saved posterior as `file`.'
            )
        return parts, data, doubts

    def _changes(self, parts: Mapping[str, Posterior]) -> dict[str, Any]:
        changes = dict(_flat(self.fixed or {}))
        if taken := changes.keys() & {"inflation", "rates"}:
            raise InputError(f"fixed.{min(taken)} is not valid: name one of its parameters.")
        if self.safe_rate is not None:
            with_bonds = [model.name for model in DISTRIBUTIONS.values()]
            if "rates" in parts or getattr(parts.get("assets"), "model", None) in with_bonds:
                raise InputError("safe_rate does not apply: this market's rates come from its fit.")
            changes["safe_rate"] = self.safe_rate
        if self.curve is not None and "rates" not in parts:
            raise InputError("curve does not apply: this market has no fit of rates.")
        return changes


def _provenance(path: Path, posterior: Posterior) -> Any:
    with path.expanduser().open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return types.SimpleNamespace(source=path, sha256=digest, notes=posterior.notes)


def _draws_provenance(posterior: Posterior) -> Any:
    """For the copy that a result keeps: its name, and a digest that saving it does not change."""
    content = hashlib.sha256(repr(list(posterior.draws)).encode())
    for values in posterior.draws.values():
        content.update(values.tobytes())
    digest = content.hexdigest()
    return types.SimpleNamespace(
        source=f"draws-{digest[:8]}.nc", sha256=digest, notes=posterior.notes
    )


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
