"""All contract checks in one call."""

import contextlib
import functools
import traceback
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Unpack

import jax

from .._core import AbstractMarket, AbstractStrategy, InputError, NumericalError, claim_cores
from .._engine import Design, Options, check_design, settle
from .._markets import BlackScholes
from .._saving import Collective
from .foresight import check_no_free_lunch, check_no_peeking
from .markets import check_equity_noise, check_no_foresight, check_returns, market_response
from .report import OK, ContractReport, Verdict, failed
from .transforms import check_one_compilation, check_transforms, nearby_points
from .trial import Trial

_PATHS = 256
_ADVICE = {
    jax.errors.TracerBoolConversionError: "Use jnp.where in place of if, and jnp.minimum for min.",
    jax.errors.TracerArrayConversionError: "Use jax.numpy in place of NumPy.",
    jax.errors.ConcretizationTypeError: "Use jax.numpy in place of float, int and math.",
    NumericalError: "Look for a logarithm, root or division that can meet 0 or less.",
}
_LIBRARIES = ("jax", "jaxlib", "jaxalm", "equinox", "numpy", "contextlib", "functools")


def check_contract(
    *models: AbstractMarket | AbstractStrategy,
    statistics: Iterable[str] | None = None,
    **options: Unpack[Options],
) -> ContractReport:
    """Check that your own market or strategy keeps to what simulations and searches rely on.

    The checks run in double precision, at the parameters as given, and take some seconds.

    Args:
        models: A market, a strategy, or one of each. By default a market is tried with
            `Collective()`, and a strategy in `BlackScholes()`.
        statistics: Those whose values and gradients are compared. By default the mean return, and
            the means of the strategy's first four `measures` unless they count events.
        options: See `Options`. Here `paths` is 256 by default.
    """
    claim_cores()
    design = _design(models)
    options = {"paths": _PATHS, **options, "float64": True}
    settle(*design, options)
    names = [statistics] if isinstance(statistics, str) else list(statistics or ())
    trial = Trial(design, options, names)
    with jax.enable_x64():
        checks = dict(_checks(trial))
    market, strategy = (type(model).__name__ for model in design)
    compared = trial.statistics if checks.get("runs") == OK else ()
    return ContractReport(f"{strategy} in {market}", checks, compared)


def foresight_doubts(
    market: AbstractMarket, strategy: AbstractStrategy, options: Options
) -> list[str]:
    """A warning if the strategy peeks at a step's own return. Other faults are left to its run."""
    with jax.enable_x64(), contextlib.suppress(Exception):
        if (verdict := check_no_peeking(Trial(Design(market, strategy), options))) != OK:
            name = type(strategy).__name__
            return [f"{name} sees the future, so its results cannot be trusted. {verdict.reason}"]
    return []


def _design(models: tuple[Any, ...]) -> Design:
    markets = [x for x in models if isinstance(x, AbstractMarket)]
    strategies = [x for x in models if isinstance(x, AbstractStrategy)]
    if not 0 < len(models) == bool(markets) + bool(strategies):
        raise InputError(
            f"models = {list(models)!r} is not valid: give a market, a strategy or one of each, "
            "as objects such as MyRule()."
        )
    return Design(next(iter(markets), BlackScholes()), next(iter(strategies), Collective()))


def _checks(trial: Trial) -> Iterator[tuple[str, Verdict]]:
    """If the market gives no path or the design does not run, the later checks are left out."""
    market = trial.design.market
    response = functools.cache(lambda: market_response(trial))
    yield "returns", (verdict := _tried(lambda: check_returns(response(), trial.method.clock)))
    if verdict != OK:
        return
    yield "no_foresight", check_no_foresight(response(), market)
    yield "equity_noise", check_equity_noise(response())
    try:
        check_design(trial.design, trial.method)
        points = nearby_points(trial)
    except InputError:
        raise
    except Exception as error:
        yield "runs", _explained(error)
        return
    yield "runs", OK
    yield "no_peeking", _tried(lambda: check_no_peeking(trial))
    yield "no_free_lunch", _tried(lambda: check_no_free_lunch(trial))
    yield "one_compilation", check_one_compilation(trial, points)
    yield from ((name, _tried(check)) for name, check in check_transforms(trial, points).items())


def _tried(check: Callable[[], Verdict]) -> Verdict:
    try:
        return check()
    except Exception as error:  # A user's code may raise anything, and that is the finding.
        return _explained(error)


def _explained(error: Exception) -> Verdict:
    """The error's first line, the last line of the user's own code that led to it, and advice."""
    own = [
        f" in {frame.f_code.co_qualname}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
    ]
    message = str(error).strip().partition("\n")[0].rstrip(".")
    advice = next((text for kind, text in _ADVICE.items() if isinstance(error, kind)), "")
    return failed(f"{type(error).__name__}{''.join(own[-1:])}: {message}. {advice}".strip())
